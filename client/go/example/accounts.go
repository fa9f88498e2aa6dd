// Replace this file with your database. It only stores. If several processes share the database,
// give user names and passkey ids unique indexes: the lock in passkeys.go covers only one process.
// Compare ids and handles exactly: MySQL and MariaDB ignore letter case by default.

package main

import (
	"sync"
	"time"

	"github.com/go-webauthn/webauthn/webauthn"
)

type user struct {
	handle string // Random, permanent and never reused, in base64url.
	name   string // May change or pass to someone else, so no other table holds it.
}

type passkey struct {
	ownerHandle string
	credential  webauthn.Credential
}

type session struct {
	handle string
	end    time.Time
}

type accounts struct {
	users    sync.Map // By handle.
	passkeys sync.Map // By credential id.
	sessions sync.Map
}

func (a *accounts) user(handle string) (user, bool)   { return load[user](&a.users, handle) }
func (a *accounts) passkey(id []byte) (passkey, bool) { return load[passkey](&a.passkeys, string(id)) }
func (a *accounts) session(id string) (session, bool) { return load[session](&a.sessions, id) }

func (a *accounts) putUser(u user)                  { a.users.Store(u.handle, u) }
func (a *accounts) putPasskey(p passkey)            { a.passkeys.Store(string(p.credential.ID), p) }
func (a *accounts) putSession(id string, s session) { a.sessions.Store(id, s) }
func (a *accounts) deleteSession(id string)         { a.sessions.Delete(id) }

func (a *accounts) userNamed(name string) (user, bool) {
	for _, stored := range a.users.Range {
		if u := stored.(user); u.name == name {
			return u, true
		}
	}
	return user{}, false
}

func (a *accounts) credentialsOf(owner user) (found webauthn.Credentials) {
	for _, stored := range a.passkeys.Range {
		if p := stored.(passkey); p.ownerHandle == owner.handle {
			found = append(found, p.credential)
		}
	}
	return found
}

func load[T any](table *sync.Map, key string) (T, bool) {
	stored, _ := table.Load(key)
	value, ok := stored.(T)
	return value, ok
}
