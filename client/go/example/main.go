// Example is a passkey server on go-webauthn that keeps no state between a login's two requests.
// It reads PORT and PASSKEY_SIGNER_SOCKET. The ceremonies are in passkeys.go.
package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"log"
	"net/http"
	"os"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/go-webauthn/webauthn/webauthn"

	passkeysigner "passkey-signer/client/go"
)

const page = `<!doctype html><title>passkey-signer and go-webauthn</title>
<p>POST to /register/begin, /register/finish, /login/begin and /login/finish.`

type request struct {
	User       string          `json:"user"`
	Token      string          `json:"token"`
	Credential json.RawMessage `json:"credential"`
}

type reply map[string]any

type refusal struct {
	status int
	reason string
}

func (r refusal) Error() string { return r.reason }

var (
	errBadInput    = refusal{http.StatusBadRequest, "BAD_INPUT"}
	errUnknownUser = refusal{http.StatusBadRequest, "UNKNOWN_USER"}
	errWebAuthn    = refusal{http.StatusUnauthorized, "WEBAUTHN"}
	errNameTaken   = refusal{http.StatusConflict, "NAME_TAKEN"}
)

func main() {
	port := cmp.Or(os.Getenv("PORT"), "8080")
	signer, err := passkeysigner.New(passkeysigner.Options{})
	if err != nil {
		log.Fatal(err)
	}
	relyingParty, err := webauthn.New(&webauthn.Config{
		RPID:          "localhost",
		RPDisplayName: "passkey-signer example",
		RPOrigins:     []string{"http://localhost:" + port},
	})
	if err != nil {
		log.Fatal(err)
	}
	site := &passkeys{signer: signer, relyingParty: relyingParty, users: map[string]user{}}

	http.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) { io.WriteString(w, page) })
	http.Handle("POST /register/begin", endpoint(site.beginRegistration))
	http.Handle("POST /register/finish", endpoint(site.finishRegistration))
	http.Handle("POST /login/begin", endpoint(site.beginLogin))
	http.Handle("POST /login/finish", endpoint(site.finishLogin))
	server := http.Server{Addr: "127.0.0.1:" + port, ReadTimeout: 10 * time.Second}
	log.Fatal(server.ListenAndServe())
}

type endpoint func(context.Context, request) (reply, error)

func (e endpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	var body reply
	in, err := read(http.MaxBytesReader(w, r.Body, 64<<10))
	if err == nil {
		body, err = e(r.Context(), in)
	}
	if err != nil {
		refused := refusalFor(err)
		w.WriteHeader(refused.status)
		body = reply{"reason": refused.reason}
	}
	json.NewEncoder(w).Encode(body)
}

func read(body io.Reader) (request, error) {
	var in request
	err := json.NewDecoder(body).Decode(&in)
	// encoding/json turns broken text into U+FFFD, which would make different names one user.
	if err != nil || in.User == "" || strings.ContainsRune(in.User, utf8.RuneError) {
		return in, errBadInput
	}
	return in, nil
}

func refusalFor(err error) refusal {
	if refused, ok := errors.AsType[refusal](err); ok {
		return refused
	}
	if rejected, ok := errors.AsType[*passkeysigner.RejectedError](err); ok {
		return refusal{http.StatusUnauthorized, rejected.Reason}
	}
	if invalid, ok := errors.AsType[*passkeysigner.InvalidArgumentError](err); ok {
		return refusal{http.StatusBadRequest, invalid.Reason}
	}
	log.Print(err)
	if outage, ok := errors.AsType[*passkeysigner.UnavailableError](err); ok {
		return refusal{http.StatusServiceUnavailable, cmp.Or(outage.Reason, "UNAVAILABLE")}
	}
	return refusal{http.StatusInternalServerError, "INTERNAL"}
}
