package main

import (
	"crypto/rand"
	"encoding/base64"
	"slices"
	"sync"
	"time"

	"github.com/go-webauthn/webauthn/webauthn"
)

type user struct {
	handle   string // Random and permanent, in base64url. Passkeys and tokens know a user by it.
	name     string
	passkeys []webauthn.Credential
}

func (u user) WebAuthnName() string                       { return u.name }
func (u user) WebAuthnDisplayName() string                { return u.name }
func (u user) WebAuthnCredentials() []webauthn.Credential { return u.passkeys }

func (u user) WebAuthnID() []byte {
	id, _ := base64.RawURLEncoding.DecodeString(u.handle) // It came from randomID.
	return id
}

func randomID() string {
	id := make([]byte, 32)
	rand.Read(id)
	return base64.RawURLEncoding.EncodeToString(id)
}

type session struct {
	name string
	end  time.Time
}

// accounts stands in for your database and your framework's sessions.
type accounts struct {
	sessionLife time.Duration

	mu       sync.Mutex
	users    map[string]user   // By name. In a database, a unique index.
	owners   map[string]string // The name, by passkey id, which is unique among all users.
	sessions map[string]session
}

func newAccounts(sessionLife time.Duration) *accounts {
	return &accounts{
		sessionLife: sessionLife,
		users:       map[string]user{},
		owners:      map[string]string{},
		sessions:    map[string]session{},
	}
}

func (a *accounts) find(name string) (user, bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	found, ok := a.users[name]
	return found, ok
}

// addPasskey also adds its owner, if the owner has none yet.
func (a *accounts) addPasskey(owner user, passkey webauthn.Credential) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	stored, exists := a.users[owner.name]
	if exists && len(owner.passkeys) == 0 { // Two people can begin with the same name.
		return errNameTaken
	}
	if _, taken := a.owners[string(passkey.ID)]; taken { // The sender may choose a victim's id.
		return errPasskeyTaken
	}
	owner.passkeys = append(slices.Clone(stored.passkeys), passkey)
	a.users[owner.name], a.owners[string(passkey.ID)] = owner, owner.name
	return nil
}

// usePasskey has check judge a login by the passkey's owner, and stores the new signature counter.
func (a *accounts) usePasskey(id []byte, check func(user) (*webauthn.Credential, error)) (user, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	owner, ok := a.users[a.owners[string(id)]]
	if !ok {
		return user{}, errWebAuthn
	}
	used, err := check(owner)
	if err != nil || used.Authenticator.CloneWarning {
		return user{}, errWebAuthn
	}
	others := slices.DeleteFunc(slices.Clone(owner.passkeys), func(passkey webauthn.Credential) bool {
		return slices.Equal(passkey.ID, id)
	})
	owner.passkeys = append(others, *used)
	a.users[owner.name] = owner
	return owner, nil
}

func (a *accounts) openSession(u user) string {
	a.mu.Lock()
	defer a.mu.Unlock()
	id := randomID()
	a.sessions[id] = session{u.name, time.Now().Add(a.sessionLife)}
	return id
}

func (a *accounts) closeSession(id string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.sessions, id)
}

func (a *accounts) signedIn(id string) (user, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	found, ok := a.sessions[id]
	if !ok || time.Now().After(found.end) {
		return user{}, errSignedOut
	}
	return a.users[found.name], nil
}
