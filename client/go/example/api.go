// Copy this file. It checks each request, keeps the session, and gives each failure its status.

package main

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"log"
	"mime"
	"net/http"
	"slices"
	"strings"
	"time"

	passkeysigner "passkey-signer/client/go"
)

type api struct {
	origins     origins
	sessionLife time.Duration
	accounts    *accounts
	passkeys    *passkeys
}

type request struct {
	User       *string         `json:"user"`
	Credential json.RawMessage `json:"credential"`

	cookieHeaders []string
	response      http.ResponseWriter // For setting cookies.
}

type reply map[string]string

type refusal struct {
	status int
	reason string
}

func (r refusal) Error() string { return r.reason }

var errBadRequest = refusal{http.StatusBadRequest, "BAD_REQUEST"}

// ServeHTTP answers a POST.
func (a api) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	var answer any
	in, err := a.read(w, r)
	if err == nil {
		answer, err = a.route(r.Context(), r.URL.Path, in)
	}
	if err != nil {
		refused := refusalFor(err)
		w.WriteHeader(refused.status)
		answer = reply{"reason": refused.reason}
	}
	json.NewEncoder(w).Encode(answer)
}

func (a api) read(w http.ResponseWriter, r *http.Request) (in *request, err error) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, 64<<10))
	if err != nil { // The other cause is a broken connection, and then nobody reads the answer.
		return nil, refusal{http.StatusRequestEntityTooLarge, "TOO_LARGE"}
	}
	// Another site's page can post here, but can forge neither the origin nor the JSON type.
	if origin := r.Header.Get("Origin"); !slices.Contains(a.origins.own, origin) {
		log.Printf("FOREIGN_ORIGIN: expected %s, not %.300q", strings.Join(a.origins.own, " or "), origin)
		return nil, refusal{http.StatusForbidden, "FOREIGN_ORIGIN"}
	}
	if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != "application/json" {
		return nil, refusal{http.StatusUnsupportedMediaType, "NOT_JSON"}
	}
	if json.Unmarshal(body, &in) != nil || in == nil {
		return nil, errBadRequest
	}
	in.cookieHeaders, in.response = r.Header.Values("Cookie"), w
	return in, nil
}

func (a api) route(ctx context.Context, path string, in *request) (any, error) {
	switch path {
	case "/register/begin":
		return a.passkeys.beginRegistration(ctx, in)
	case "/register/finish":
		return a.signIn(ctx, in, a.passkeys.finishRegistration)
	case "/login/begin":
		return a.passkeys.beginLogin(ctx, in)
	case "/login/finish":
		return a.signIn(ctx, in, a.passkeys.finishLogin)
	case "/logout":
		a.replaceSession(in, "", -time.Second)
		return reply{}, nil
	case "/add/begin", "/add/finish", "/whoami":
		return a.routeSignedIn(ctx, path, in)
	}
	return nil, refusal{http.StatusNotFound, "NOT_FOUND"}
}

func (a api) routeSignedIn(ctx context.Context, path string, in *request) (any, error) {
	current, _ := a.accounts.session(a.sessionID(in))
	signedIn, ok := a.accounts.user(current.handle)
	if !ok || time.Now().After(current.end) {
		return nil, refusal{http.StatusUnauthorized, "SIGNED_OUT"}
	}
	switch path {
	case "/add/begin":
		return a.passkeys.beginAdding(ctx, in, signedIn)
	case "/add/finish":
		return reply{"user": signedIn.name}, a.passkeys.finishAdding(ctx, in, signedIn)
	}
	return reply{"user": signedIn.name}, nil
}

func (a api) signIn(ctx context.Context, in *request, finish func(context.Context, *request) (user, error)) (any, error) {
	u, err := finish(ctx, in)
	if err != nil {
		return nil, err
	}
	id := randomID() // Always new, because an attacker may have planted the old id.
	a.accounts.putSession(id, session{u.handle, time.Now().Add(a.sessionLife)})
	a.replaceSession(in, id, a.sessionLife)
	return reply{"user": u.name}, nil
}

// replaceSession deletes the cookie if life is negative.
func (a api) replaceSession(in *request, id string, life time.Duration) {
	a.accounts.deleteSession(a.sessionID(in))
	http.SetCookie(in.response, &http.Cookie{
		Name: a.sessionCookie(), Value: id, MaxAge: int(life.Seconds()),
		Path: "/", HttpOnly: true, SameSite: http.SameSiteStrictMode, Secure: a.origins.secure,
	})
}

// sessionID reads the header strictly, so that a subdomain cannot imitate "__Host-".
func (a api) sessionID(in *request) string {
	for pair := range strings.SplitSeq(strings.Join(in.cookieHeaders, ";"), ";") {
		if id, ok := strings.CutPrefix(strings.Trim(pair, " \t"), a.sessionCookie()+"="); ok {
			return id
		}
	}
	return ""
}

func (a api) sessionCookie() string {
	if a.origins.secure {
		return "__Host-passkey-session" // A subdomain cannot set a cookie with this prefix.
	}
	return "passkey-session"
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
	// An outage is not the user's fault, and it lets nobody in.
	if _, ok := errors.AsType[*passkeysigner.UnavailableError](err); ok {
		return refusal{http.StatusServiceUnavailable, "UNAVAILABLE"}
	}
	return refusal{http.StatusInternalServerError, "INTERNAL"}
}
