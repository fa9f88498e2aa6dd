// Example is a passkey site on go-webauthn. The part to copy is passkeys.go, with cookies.go. This
// file stands in for your web framework: who may post, and which status each failure gets.
// It reads PORT, ORIGIN, SESSION_SECONDS and PASSKEY_SIGNER_SOCKET. Run it in its own folder.
package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"log"
	"mime"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/go-webauthn/webauthn/webauthn"

	passkeysigner "passkey-signer/client/go"
)

var (
	port   = cmp.Or(os.Getenv("PORT"), "8080")
	origin = cmp.Or(os.Getenv("ORIGIN"), "http://localhost:"+port)
)

type request struct {
	User       string          `json:"user"`
	Credential json.RawMessage `json:"credential"`
	cookies    cookies
}

type reply map[string]string

type refusal struct {
	status int
	reason string
}

func (r refusal) Error() string { return r.reason }

var (
	errBadRequest   = refusal{http.StatusBadRequest, "BAD_REQUEST"}
	errNoToken      = refusal{http.StatusUnauthorized, "NO_TOKEN"}
	errSignedOut    = refusal{http.StatusUnauthorized, "SIGNED_OUT"}
	errUnknownUser  = refusal{http.StatusUnauthorized, "UNKNOWN_USER"}
	errUserMismatch = refusal{http.StatusUnauthorized, "USER_MISMATCH"}
	errWebAuthn     = refusal{http.StatusUnauthorized, "WEBAUTHN"}
	errNameTaken    = refusal{http.StatusConflict, "NAME_TAKEN"}
	errPasskeyTaken = refusal{http.StatusConflict, "PASSKEY_TAKEN"}
)

func main() {
	site := passkeys{
		signer: must(passkeysigner.New(passkeysigner.Options{})),
		relyingParty: must(webauthn.New(&webauthn.Config{
			RPID:          must(url.Parse(origin)).Hostname(),
			RPDisplayName: "passkey-signer example",
			RPOrigins:     []string{origin},
		})),
		accounts: newAccounts(must(time.ParseDuration(cmp.Or(os.Getenv("SESSION_SECONDS"), "3600") + "s"))),
	}
	http.Handle("GET /{$}", file("example.html"))
	http.Handle("GET /passkeys.js", file("passkeys.js"))
	http.Handle("POST /register/begin", endpoint(site.beginRegistration))
	http.Handle("POST /register/finish", endpoint(site.finishRegistration))
	http.Handle("POST /add/begin", endpoint(site.beginAdding))
	http.Handle("POST /add/finish", endpoint(site.finishAdding))
	http.Handle("POST /login/begin", endpoint(site.beginLogin))
	http.Handle("POST /login/finish", endpoint(site.finishLogin))
	http.Handle("POST /logout", endpoint(site.logOut))
	http.Handle("POST /whoami", endpoint(site.whoAmI))
	server := http.Server{Addr: "127.0.0.1:" + port, ReadTimeout: 30 * time.Second}
	log.Print("Open ", origin)
	log.Fatal(server.ListenAndServe())
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

type file string

func (f file) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Security-Policy", "frame-ancestors 'none'")
	http.ServeFileFS(w, r, os.DirFS("../../../demo/static"), string(f))
}

type endpoint func(context.Context, request) (any, error)

func (e endpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	var answer any
	in, err := read(w, r)
	if err == nil {
		answer, err = e(r.Context(), in)
	}
	if err != nil {
		refused := refusalFor(err)
		w.WriteHeader(refused.status)
		answer = reply{"reason": refused.reason}
	}
	json.NewEncoder(w).Encode(answer)
}

func read(w http.ResponseWriter, r *http.Request) (request, error) {
	// Another site's page can post here, but can forge neither of these headers.
	if r.Header.Get("Origin") != origin {
		return request{}, refusal{http.StatusForbidden, "FOREIGN_ORIGIN"}
	}
	if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != "application/json" {
		return request{}, refusal{http.StatusUnsupportedMediaType, "NOT_JSON"}
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, 64<<10))
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return request{}, refusal{http.StatusRequestEntityTooLarge, "TOO_LARGE"}
	}
	var in *request
	if err != nil || json.Unmarshal(body, &in) != nil || in == nil {
		return request{}, errBadRequest
	}
	in.cookies = cookies{w, r, strings.HasPrefix(origin, "https:")}
	return *in, nil
}

func refusalFor(err error) refusal {
	if refused, ok := errors.AsType[refusal](err); ok {
		return refused
	}
	if rejected, ok := errors.AsType[*passkeysigner.RejectedError](err); ok {
		return refusal{http.StatusUnauthorized, rejected.Reason}
	}
	if _, ok := errors.AsType[*passkeysigner.InvalidArgumentError](err); ok {
		return errBadRequest
	}
	log.Print(err)
	// No verdict: not the user's fault, and no way in.
	if _, ok := errors.AsType[*passkeysigner.UnavailableError](err); ok {
		return refusal{http.StatusServiceUnavailable, "UNAVAILABLE"}
	}
	return refusal{http.StatusInternalServerError, "INTERNAL"}
}
