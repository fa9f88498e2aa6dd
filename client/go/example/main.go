// Example is a passkey site on go-webauthn. Copy passkeys.go and api.go. Replace accounts.go with
// your database, and this file with your web server.
// It reads PORT, ORIGIN, SESSION_SECONDS and PASSKEY_SIGNER_SOCKET. Run it in its own folder.
package main

import (
	"cmp"
	"encoding/json"
	"io"
	"log"
	"net/http"
	"os"
	"time"

	passkeysigner "passkey-signer/client/go"
)

func main() {
	port := cmp.Or(os.Getenv("PORT"), "8080")
	origin := cmp.Or(os.Getenv("ORIGIN"), "http://localhost:"+port)
	sessionLife := must(time.ParseDuration(cmp.Or(os.Getenv("SESSION_SECONDS"), "3600") + "s"))
	signer, store := must(passkeysigner.New(passkeysigner.Options{})), new(accounts)
	site := api{origin, sessionLife, store, must(newPasskeys(signer, store, origin))}

	mux := http.NewServeMux() // gRPC adds debugging pages to the default one.
	mux.Handle("GET /{$}", file("demo/static/example.html"))
	mux.Handle("GET /passkeys.js", file("demo/static/passkeys.js"))
	mux.Handle("GET /passkey-signer-browser.js", file("client/browser/passkey-signer-browser.js"))
	mux.HandleFunc("POST /", func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, 64<<10))
		if err != nil { // Or the connection broke, and nobody reads the answer.
			send(w, http.StatusRequestEntityTooLarge, reply{"reason": "TOO_LARGE"})
			return
		}
		status, answer, setCookies := site.handle(r.Context(), r.URL.Path, r.Header, body)
		w.Header()["Set-Cookie"] = setCookies
		send(w, status, answer)
	})
	server := http.Server{Addr: "127.0.0.1:" + port, Handler: mux, ReadTimeout: 30 * time.Second}
	log.Print("Open ", origin)
	log.Fatal(server.ListenAndServe())
}

func send(w http.ResponseWriter, status int, answer any) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	json.NewEncoder(w).Encode(answer)
}

type file string

func (f file) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Security-Policy", "frame-ancestors 'none'")
	http.ServeFileFS(w, r, os.DirFS("../../.."), string(f))
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
