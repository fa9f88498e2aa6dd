// Example is a passkey site on go-webauthn. Copy passkeys.go and api.go. Replace accounts.go with
// your database, and this file with your web server.
// It reads PORT, ORIGIN, SESSION_SECONDS and PASSKEY_SIGNER_SOCKET. Run it in its own folder.
package main

import (
	"cmp"
	"log"
	"net/http"
	"os"
	"strconv"
	"strings"
	"time"

	passkeysigner "passkey-signer/client/go"
)

func main() {
	port := strconv.Itoa(number("PORT", "8080", 65535))
	origin := must(cleanOrigin(setting("ORIGIN", "http://localhost:"+port)))
	sessionLife := time.Duration(number("SESSION_SECONDS", "3600", 999_999_999)) * time.Second
	signer, store := must(passkeysigner.New(passkeysigner.Options{})), new(accounts)
	site := api{origin, sessionLife, store, must(newPasskeys(signer, store, origin))}

	mux := http.NewServeMux() // gRPC adds debugging pages to the default one.
	mux.Handle("GET /{$}", file("demo/static/example.html"))
	mux.Handle("GET /passkey-signer-browser.js", file("client/browser/passkey-signer-browser.js"))
	mux.Handle("POST /", site)
	server := http.Server{Addr: "127.0.0.1:" + port, Handler: mux, ReadTimeout: 30 * time.Second}
	log.Print("Open ", origin)
	log.Fatal(server.ListenAndServe())
}

func setting(name, fallback string) string {
	return cmp.Or(strings.TrimSpace(os.Getenv(name)), fallback)
}

func number(name, fallback string, most int) int {
	text := setting(name, fallback)
	value, err := strconv.Atoi(text)
	if err != nil || value < 1 || value > most {
		log.Fatalf("%s must be a whole number from 1 to %d. It is: %s", name, most, text)
	}
	return value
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
