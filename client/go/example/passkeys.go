package main

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"regexp"
	"time"

	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/webauthn"

	passkeysigner "passkey-signer/client/go"
)

// encoding/json turns broken text into U+FFFD, which would make different names one user.
var printable = regexp.MustCompile(`^[^\pC\x{FFFD}]+$`)

func validName(name string) bool { return len(name) <= 64 && printable.MatchString(name) }

// passkeys registers, adds a passkey and signs in. Nothing is kept between begin and finish.
type passkeys struct {
	signer       *passkeysigner.Client
	relyingParty *webauthn.WebAuthn
	accounts     *accounts
}

func (p passkeys) beginRegistration(ctx context.Context, in request) (any, error) {
	if !validName(in.User) {
		return nil, errBadRequest
	}
	if _, taken := p.accounts.find(in.User); taken {
		return nil, errNameTaken
	}
	// With the name in the purpose, the token cannot finish under another.
	return p.creationOptions(ctx, in, user{handle: randomID(), name: in.User}, "register "+in.User)
}

func (p passkeys) finishRegistration(ctx context.Context, in request) (any, error) {
	if !validName(in.User) {
		return nil, errBadRequest
	}
	handle, challenge, err := p.useToken(ctx, in, "register "+in.User)
	if err != nil {
		return nil, err
	}
	newcomer := user{handle: handle, name: in.User}
	if err := p.addPasskey(in, challenge, newcomer); err != nil {
		return nil, err
	}
	return p.signIn(in, newcomer), nil
}

func (p passkeys) beginAdding(ctx context.Context, in request) (any, error) {
	owner, err := p.accounts.signedIn(in.cookies.session())
	if err != nil {
		return nil, err
	}
	return p.creationOptions(ctx, in, owner, "add")
}

func (p passkeys) finishAdding(ctx context.Context, in request) (any, error) {
	owner, err := p.accounts.signedIn(in.cookies.session())
	if err != nil {
		return nil, err
	}
	handle, challenge, err := p.useToken(ctx, in, "add")
	if err != nil {
		return nil, err
	}
	if handle != owner.handle {
		return nil, errUserMismatch
	}
	return reply{"user": owner.name}, p.addPasskey(in, challenge, owner)
}

// beginLogin without a name has the browser offer every passkey that it has for the site.
func (p passkeys) beginLogin(ctx context.Context, in request) (any, error) {
	if in.User != "" && !validName(in.User) {
		return nil, errBadRequest
	}
	named, known := p.accounts.find(in.User)
	if in.User != "" && !known {
		return nil, errUnknownUser
	}
	challenge, timeout, err := p.issue(ctx, in, named.handle, "login")
	return protocol.PublicKeyCredentialRequestOptions{
		Challenge:          challenge,
		Timeout:            timeout,
		RelyingPartyID:     p.relyingParty.Config.RPID,
		AllowedCredentials: webauthn.Credentials(named.passkeys).CredentialDescriptors(),
		UserVerification:   protocol.VerificationRequired,
	}, err
}

func (p passkeys) finishLogin(ctx context.Context, in request) (any, error) {
	handle, challenge, err := p.useToken(ctx, in, "login")
	if err != nil {
		return nil, err
	}
	parsed, err := protocol.ParseCredentialRequestResponseBytes(in.Credential)
	if err != nil {
		return nil, errWebAuthn
	}
	owner, err := p.accounts.usePasskey(parsed.RawID, func(owner user) (*webauthn.Credential, error) {
		// WebAuthn 7.2, step 6: the token or the answer names a user, and only the owner.
		// The library checks the answer's handle, if there is one.
		if handle != owner.handle && (handle != "" || len(parsed.Response.UserHandle) == 0) {
			return nil, errWebAuthn
		}
		return p.relyingParty.ValidateLogin(owner, expected(owner, challenge), parsed)
	})
	if err != nil {
		return nil, err
	}
	return p.signIn(in, owner), nil
}

func (p passkeys) logOut(_ context.Context, in request) (any, error) {
	p.accounts.closeSession(in.cookies.session())
	in.cookies.keepSession("", -time.Second)
	return reply{}, nil
}

func (p passkeys) whoAmI(_ context.Context, in request) (any, error) {
	u, err := p.accounts.signedIn(in.cookies.session())
	return reply{"user": u.name}, err
}

func (p passkeys) signIn(in request, u user) reply {
	p.accounts.closeSession(in.cookies.session())
	in.cookies.keepSession(p.accounts.openSession(u), p.accounts.sessionLife)
	return reply{"user": u.name}
}

// issue gives a challenge, and the milliseconds that the browser has to answer it.
func (p passkeys) issue(ctx context.Context, in request, handle, purpose string) ([]byte, int, error) {
	issued, err := p.signer.IssueChallenge(ctx, passkeysigner.IssueRequest{UserID: handle, Purpose: purpose})
	if err != nil {
		return nil, 0, err
	}
	timeout := max(time.Millisecond, time.Until(issued.ExpireTime))
	in.cookies.keepToken(issued.Challenge, handle, issued.Token, timeout)
	return issued.ChallengeBytes, int(timeout.Milliseconds()), nil // The text would be encoded again.
}

// useToken gives the handle and the challenge, once the sidecar has vouched for them.
func (p passkeys) useToken(ctx context.Context, in request, purpose string) (string, []byte, error) {
	var credential struct {
		Response protocol.AuthenticatorResponse
	}
	var answered protocol.CollectedClientData
	if json.Unmarshal(in.Credential, &credential) != nil ||
		json.Unmarshal(credential.Response.ClientDataJSON, &answered) != nil || answered.Challenge == "" {
		return "", nil, errBadRequest
	}
	handle, token, ok := in.cookies.token(answered.Challenge)
	if !ok {
		return "", nil, errNoToken
	}
	verified, err := p.signer.VerifyChallenge(ctx, passkeysigner.VerifyRequest{
		UserID: handle, Challenge: answered.Challenge, Token: token, Purpose: purpose,
	})
	return handle, verified.ChallengeBytes, err
}

func (p passkeys) creationOptions(ctx context.Context, in request, owner user, purpose string) (any, error) {
	challenge, timeout, err := p.issue(ctx, in, owner.handle, purpose)
	if err != nil {
		return nil, err
	}
	creation, _, err := p.relyingParty.BeginRegistration(owner,
		webauthn.WithExclusions(webauthn.Credentials(owner.passkeys).CredentialDescriptors()),
		webauthn.WithResidentKeyRequirement(protocol.ResidentKeyRequirementRequired),
		func(options *protocol.PublicKeyCredentialCreationOptions) error {
			options.Challenge, options.Timeout = challenge, timeout
			options.AuthenticatorSelection.UserVerification = protocol.VerificationRequired
			return nil
		})
	if err != nil {
		return nil, err
	}
	return creation.Response, nil
}

func (p passkeys) addPasskey(in request, challenge []byte, owner user) error {
	parsed, err := protocol.ParseCredentialCreationResponseBytes(in.Credential)
	if err != nil {
		return errWebAuthn
	}
	passkey, err := p.relyingParty.CreateCredential(owner, expected(owner, challenge), parsed)
	if err != nil {
		return errWebAuthn
	}
	return p.accounts.addPasskey(owner, *passkey)
}

// expected rebuilds what go-webauthn would have had us store. If you ask for extensions when you
// begin, repeat that here: the library checks only what this says.
func expected(u user, challenge []byte) webauthn.SessionData {
	return webauthn.SessionData{
		Challenge:        base64.RawURLEncoding.EncodeToString(challenge),
		UserID:           u.WebAuthnID(),
		UserVerification: protocol.VerificationRequired, // The passkey is the only factor.
		CredParams:       webauthn.CredentialParametersDefault(),
	}
}
