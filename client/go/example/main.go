// Example is a passkey site on go-webauthn. Replace accounts.go with your database, and this file
// with your web server. Copy the other files. Run it in its own folder.
// It reads PORT, ORIGIN, RP_ID, TOP_ORIGINS, SESSION_SECONDS and PASSKEY_SIGNER_SOCKET.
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

var store = new(accounts)

func main() {
	port := strconv.Itoa(number("PORT", "8080", 65535))
	where := must(readOrigins(setting("ORIGIN", "http://localhost:"+port), setting("RP_ID", ""), setting("TOP_ORIGINS", "")))
	sessionLife := time.Duration(number("SESSION_SECONDS", "3600", 999_999_999)) * time.Second
	signer := must(passkeysigner.New(passkeysigner.Options{}))
	site := api{where, sessionLife, store, must(newPasskeys(signer, store, where))}

	mux := http.NewServeMux() // gRPC adds debugging pages to the default one.
	mux.Handle("GET /{$}", file("demo/static/example.html", where))
	mux.Handle("GET /passkey-signer-browser.js", file("client/browser/passkey-signer-browser.js", where))
	mux.Handle("POST /", site)
	server := http.Server{Addr: "127.0.0.1:" + port, Handler: mux, ReadTimeout: 30 * time.Second}
	log.Print("Open ", where.own[0])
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

func file(name string, where origins) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", where.framePolicy())
		http.ServeFileFS(w, r, os.DirFS("../../.."), name)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
