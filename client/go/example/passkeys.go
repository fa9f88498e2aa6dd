// Copy this file. It registers, adds a passkey and signs in. Nothing is stored between begin and finish.

package main

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"errors"
	"log"
	"net/http"
	"net/url"
	"regexp"
	"sync"
	"time"

	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/webauthn"

	passkeysigner "passkey-signer/client/go"
)

// WebAuthn recommends 5 to 10 minutes. A user with a phone and a QR code can need that long.
const challengeTTL = 10 * time.Minute

var errNameTaken = refusal{http.StatusConflict, "NAME_TAKEN"}

// encoding/json turns broken text into U+FFFD, which would make different names one user.
var printable = regexp.MustCompile(`^[^\pC\x{FFFD}]+$`)

func validName(name string) bool { return len(name) <= 64 && printable.MatchString(name) }

type passkeys struct {
	cookies      passkeysigner.ChallengeCookies
	relyingParty *webauthn.WebAuthn
	accounts     *accounts
	writing      sync.Mutex // Held from a look-up until the write that depends on it.
}

func newPasskeys(signer passkeysigner.Signer, store *accounts, origin string) (*passkeys, error) {
	site, err := url.Parse(origin)
	if err != nil {
		return nil, err
	}
	relyingParty, err := webauthn.New(&webauthn.Config{
		RPID: site.Hostname(), RPDisplayName: "passkey-signer example", RPOrigins: []string{origin},
	})
	cookies := passkeysigner.ChallengeCookies{Signer: signer, Insecure: !isHTTPS(origin)}
	return &passkeys{cookies: cookies, relyingParty: relyingParty, accounts: store}, err
}

func (p *passkeys) beginRegistration(ctx context.Context, in *request) (any, error) {
	if !validName(in.User) {
		return nil, errBadRequest
	}
	if _, taken := p.accounts.user(in.User); taken {
		return nil, errNameTaken
	}
	// With the name in the purpose, the token cannot finish under another name.
	return p.creationOptions(ctx, in, user{randomID(), in.User}, "register "+in.User)
}

func (p *passkeys) finishRegistration(ctx context.Context, in *request) (user, error) {
	if !validName(in.User) {
		return user{}, errBadRequest
	}
	done, err := p.cookies.Finish(ctx, in.cookieHeaders, in.clientDataJSON(), "register "+in.User)
	if err != nil {
		return user{}, err
	}
	newcomer := user{done.UserID, in.User}
	return newcomer, p.addPasskey(in, done, newcomer)
}

func (p *passkeys) finishAdding(ctx context.Context, in *request, signedIn user) error {
	// Someone else may have signed in since the ceremony began, so the token must be this user's.
	done, err := p.cookies.FinishForUser(ctx, in.cookieHeaders, in.clientDataJSON(), "add", signedIn.handle)
	if err != nil {
		return err
	}
	return p.addPasskey(in, done, signedIn)
}

// beginLogin without a name makes the browser offer every passkey that it has for the site.
func (p *passkeys) beginLogin(ctx context.Context, in *request) (any, error) {
	if in.User != "" && !validName(in.User) {
		return nil, errBadRequest
	}
	named, known := p.accounts.user(in.User)
	if in.User != "" && !known {
		return nil, refusal{http.StatusUnauthorized, "UNKNOWN_USER"}
	}
	begun, err := p.begin(ctx, in, named, "login")
	return protocol.PublicKeyCredentialRequestOptions{
		Challenge:          begun.ChallengeBytes,
		Timeout:            int(begun.Timeout.Milliseconds()),
		RelyingPartyID:     p.relyingParty.Config.RPID,
		AllowedCredentials: p.accounts.credentialsOf(named).CredentialDescriptors(),
		UserVerification:   protocol.VerificationRequired,
	}, err
}

func (p *passkeys) finishLogin(ctx context.Context, in *request) (user, error) {
	done, err := p.cookies.Finish(ctx, in.cookieHeaders, in.clientDataJSON(), "login")
	if err != nil {
		return user{}, err
	}
	parsed, err := protocol.ParseCredentialRequestResponseBytes(in.Credential)
	if err != nil {
		return user{}, refuse(err)
	}
	p.writing.Lock()
	defer p.writing.Unlock()
	stored, known := p.accounts.passkey(parsed.RawID)
	// WebAuthn 7.2, step 6: the token or the answer must name a user, and only the passkey's owner.
	// The library checks the answer's handle, if there is one.
	if !known || (done.UserID != stored.owner.handle && (done.UserID != "" || len(parsed.Response.UserHandle) == 0)) {
		return user{}, refuse(errors.New("the passkey is unknown, or nothing names its owner"))
	}
	used, err := p.relyingParty.ValidateLogin(stored, expected(stored, done), parsed)
	if err != nil {
		return user{}, refuse(err)
	}
	if used.Authenticator.CloneWarning {
		return user{}, refuse(errors.New("the signature counter did not rise"))
	}
	p.accounts.putPasskey(passkey{stored.owner, *used})
	return stored.owner, nil
}

func (p *passkeys) creationOptions(ctx context.Context, in *request, owner user, purpose string) (any, error) {
	begun, err := p.begin(ctx, in, owner, purpose)
	if err != nil {
		return nil, err
	}
	creation, _, err := p.relyingParty.BeginRegistration(passkey{owner: owner},
		webauthn.WithExclusions(p.accounts.credentialsOf(owner).CredentialDescriptors()),
		webauthn.WithResidentKeyRequirement(protocol.ResidentKeyRequirementRequired),
		func(options *protocol.PublicKeyCredentialCreationOptions) error {
			options.Challenge, options.Timeout = begun.ChallengeBytes, int(begun.Timeout.Milliseconds())
			options.AuthenticatorSelection.UserVerification = protocol.VerificationRequired
			return nil
		})
	if err != nil {
		return nil, err
	}
	return creation.Response, nil
}

// addPasskey also stores the owner, if the owner is new.
func (p *passkeys) addPasskey(in *request, done passkeysigner.FinishedCeremony, owner user) error {
	parsed, err := protocol.ParseCredentialCreationResponseBytes(in.Credential)
	if err != nil {
		return refuse(err)
	}
	added := passkey{owner: owner}
	credential, err := p.relyingParty.CreateCredential(added, expected(added, done), parsed)
	if err != nil {
		return refuse(err)
	}
	p.writing.Lock()
	defer p.writing.Unlock()
	existing, exists := p.accounts.user(owner.name)
	if exists && existing != owner { // Two people can begin with the same name.
		return errNameTaken
	}
	if _, taken := p.accounts.passkey(credential.ID); taken { // The sender may choose a victim's id.
		return refusal{http.StatusConflict, "PASSKEY_TAKEN"}
	}
	if !exists {
		p.accounts.putUser(owner)
	}
	p.accounts.putPasskey(passkey{owner, *credential})
	return nil
}

func (p *passkeys) begin(ctx context.Context, in *request, u user, purpose string) (passkeysigner.BegunCeremony, error) {
	issue := passkeysigner.IssueRequest{UserID: u.handle, Purpose: purpose, TTL: challengeTTL}
	begun, err := p.cookies.Begin(ctx, in.cookieHeaders, issue)
	if err == nil {
		begun.SetCookiesOn(in.response)
	}
	return begun, err
}

// clientDataJSON is empty if the credential is malformed, and Finish then reports an invalid argument.
func (in *request) clientDataJSON() string {
	var credential struct {
		Response struct{ ClientDataJSON string }
	}
	if json.Unmarshal(in.Credential, &credential) != nil {
		return ""
	}
	return credential.Response.ClientDataJSON
}

// expected rebuilds the session data that go-webauthn expects an app to store. If you ask for
// extensions when you begin, repeat that here: the library checks only what this data says.
func expected(u webauthn.User, done passkeysigner.FinishedCeremony) webauthn.SessionData {
	return webauthn.SessionData{
		Challenge:        done.Challenge(),
		UserID:           u.WebAuthnID(),
		UserVerification: protocol.VerificationRequired, // The passkey is the only factor.
		CredParams:       webauthn.CredentialParametersDefault(),
	}
}

// refuse logs the cause in quotes, because it can hold text from the sender.
func refuse(cause error) error {
	text := cause.Error()
	if detailed, ok := errors.AsType[*protocol.Error](cause); ok && detailed.DevInfo != "" {
		text += ": " + detailed.DevInfo
	}
	log.Printf("WebAuthn refused: %.300q", text)
	return refusal{http.StatusUnauthorized, "WEBAUTHN"}
}

func randomID() string {
	id := make([]byte, 32)
	rand.Read(id)
	return base64.RawURLEncoding.EncodeToString(id)
}

// These four methods present a passkey to go-webauthn as a user who has this one credential.

func (p passkey) WebAuthnName() string        { return p.owner.name }
func (p passkey) WebAuthnDisplayName() string { return p.owner.name }
func (p passkey) WebAuthnCredentials() []webauthn.Credential {
	return []webauthn.Credential{p.credential}
}

func (p passkey) WebAuthnID() []byte {
	id, _ := base64.RawURLEncoding.DecodeString(p.owner.handle) // randomID made the handle, so it decodes.
	return id
}
