package main

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"sync"

	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/webauthn"

	passkeysigner "passkey-signer/client/go"
)

type user struct {
	handle     []byte
	name       string
	credential webauthn.Credential
}

func (u user) WebAuthnID() []byte                         { return u.handle }
func (u user) WebAuthnName() string                       { return u.name }
func (u user) WebAuthnDisplayName() string                { return u.name }
func (u user) WebAuthnCredentials() []webauthn.Credential { return []webauthn.Credential{u.credential} }

type passkeys struct {
	signer       *passkeysigner.Client
	relyingParty *webauthn.WebAuthn

	mu    sync.Mutex
	users map[string]user
}

func (p *passkeys) beginRegistration(ctx context.Context, in request) (reply, error) {
	if _, taken := p.find(in.User); taken {
		return nil, errNameTaken
	}
	issued, err := p.signer.IssueChallenge(ctx, passkeysigner.IssueRequest{UserID: in.User, Purpose: "register"})
	if err != nil {
		return nil, err
	}
	// A user handle must be random and the same in both requests, as the challenge is.
	newcomer := user{handle: issued.ChallengeBytes, name: in.User}
	creation, _, err := p.relyingParty.BeginRegistration(newcomer,
		// go-webauthn has WithChallenge only for logins.
		func(options *protocol.PublicKeyCredentialCreationOptions) error {
			options.Challenge = issued.ChallengeBytes
			return nil
		})
	if err != nil {
		return nil, err
	}
	return reply{"options": creation.Response, "token": issued.Token}, nil
}

func (p *passkeys) finishRegistration(ctx context.Context, in request) (reply, error) {
	challenge, err := p.verify(ctx, in, "register")
	if err != nil {
		return nil, err
	}
	parsed, err := protocol.ParseCredentialCreationResponseBytes(in.Credential)
	if err != nil {
		return nil, errWebAuthn
	}
	newcomer := user{handle: challenge, name: in.User}
	credential, err := p.relyingParty.CreateCredential(newcomer, session(newcomer, challenge), parsed)
	if err != nil {
		return nil, errWebAuthn
	}
	newcomer.credential = *credential

	p.mu.Lock()
	defer p.mu.Unlock()
	if _, taken := p.users[in.User]; taken {
		return nil, errNameTaken
	}
	p.users[in.User] = newcomer
	return reply{"user": in.User}, nil
}

func (p *passkeys) beginLogin(ctx context.Context, in request) (reply, error) {
	known, ok := p.find(in.User)
	if !ok {
		return nil, errUnknownUser
	}
	issued, err := p.signer.IssueChallenge(ctx, passkeysigner.IssueRequest{UserID: in.User, Purpose: "login"})
	if err != nil {
		return nil, err
	}
	// The bytes, not []byte(issued.Challenge): go-webauthn encodes what it is given.
	assertion, _, err := p.relyingParty.BeginLogin(known, webauthn.WithChallenge(issued.ChallengeBytes))
	if err != nil {
		return nil, err
	}
	return reply{"options": assertion.Response, "token": issued.Token}, nil
}

func (p *passkeys) finishLogin(ctx context.Context, in request) (reply, error) {
	challenge, err := p.verify(ctx, in, "login")
	if err != nil {
		return nil, err
	}
	parsed, err := protocol.ParseCredentialRequestResponseBytes(in.Credential)
	if err != nil {
		return nil, errWebAuthn
	}

	p.mu.Lock()
	defer p.mu.Unlock()
	known, ok := p.users[in.User]
	if !ok {
		return nil, errWebAuthn
	}
	credential, err := p.relyingParty.ValidateLogin(known, session(known, challenge), parsed)
	if err != nil || credential.Authenticator.CloneWarning {
		return nil, errWebAuthn
	}
	known.credential = *credential // It holds the new signature counter.
	p.users[in.User] = known
	return reply{"user": in.User}, nil
}

// verify asks the sidecar about the challenge that the browser says it answered, and returns it.
func (p *passkeys) verify(ctx context.Context, in request, purpose string) ([]byte, error) {
	var credential struct {
		Response protocol.AuthenticatorResponse
	}
	var clientData protocol.CollectedClientData
	if in.Token == "" || json.Unmarshal(in.Credential, &credential) != nil ||
		json.Unmarshal(credential.Response.ClientDataJSON, &clientData) != nil || clientData.Challenge == "" {
		return nil, errBadInput
	}
	verified, err := p.signer.VerifyChallenge(ctx, passkeysigner.VerifyRequest{
		UserID: in.User, Challenge: clientData.Challenge, Token: in.Token, Purpose: purpose,
	})
	return verified.ChallengeBytes, err
}

// session rebuilds what go-webauthn would have had us store. If you require user verification or
// ask for extensions when you begin, repeat that here: the library checks only what this says.
func session(u user, challenge []byte) webauthn.SessionData {
	return webauthn.SessionData{
		Challenge:  base64.RawURLEncoding.EncodeToString(challenge),
		UserID:     u.handle,
		CredParams: webauthn.CredentialParametersDefault(),
	}
}

func (p *passkeys) find(name string) (user, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	known, ok := p.users[name]
	return known, ok
}
