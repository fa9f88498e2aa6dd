// Copy this file. It registers, adds a passkey and signs in. Nothing is stored between begin and finish.

package main

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"net/http"
	"sync"
	"time"

	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/webauthn"

	passkeysigner "passkey-signer/client/go"
)

// WebAuthn recommends 5 to 10 minutes. A user with a phone and a QR code can need that long.
const challengeTTL = 10 * time.Minute

var errNameTaken = refusal{http.StatusConflict, "NAME_TAKEN"}

type passkeys struct {
	cookies      passkeysigner.ChallengeCookies
	relyingParty *webauthn.WebAuthn
	accounts     *accounts
	writing      sync.Mutex // Held from a look-up until the write that depends on it.
}

func newPasskeys(signer passkeysigner.Signer, store *accounts, where origins) (*passkeys, error) {
	relyingParty, err := webauthn.New(&webauthn.Config{
		RPID: where.rpID, RPDisplayName: "passkey-signer example", RPOrigins: where.own,
		RPTopOrigins: where.top, RPAllowCrossOrigin: len(where.top) > 0,
	})
	cookies := passkeysigner.ChallengeCookies{Signer: signer, Insecure: !where.secure}
	return &passkeys{cookies: cookies, relyingParty: relyingParty, accounts: store}, err
}

func (p *passkeys) beginRegistration(ctx context.Context, in *request) (any, error) {
	name, err := in.name()
	if err != nil {
		return nil, err
	}
	if _, taken := p.accounts.userNamed(name); taken {
		return nil, errNameTaken
	}
	return p.creationOptions(ctx, in, user{randomID(), name}, registering(name))
}

func (p *passkeys) finishRegistration(ctx context.Context, in *request) (user, error) {
	name, err := in.name()
	if err != nil {
		return user{}, err
	}
	done, err := p.cookies.Finish(ctx, in.cookieHeaders, in.clientDataJSON(), registering(name))
	if err != nil {
		return user{}, err
	}
	p.writing.Lock()
	defer p.writing.Unlock()
	if _, taken := p.accounts.userNamed(name); taken { // Two people can begin with the same name.
		return user{}, errNameTaken
	}
	newcomer := user{done.UserID, name}
	if err := p.addPasskey(in, done, newcomer); err != nil {
		return user{}, err
	}
	p.accounts.putUser(newcomer)
	return newcomer, nil
}

// registering is a purpose with which a token cannot finish under another name. A hash keeps it short enough.
func registering(name string) string { return fmt.Sprintf("register %x", sha256.Sum256([]byte(name))) }

func (p *passkeys) beginAdding(ctx context.Context, in *request, signedIn user) (any, error) {
	// The page says which user it shows, because another tab may have signed in as someone else.
	if in.User != nil && *in.User != signedIn.name {
		return nil, refusal{http.StatusConflict, "USER_CHANGED"}
	}
	return p.creationOptions(ctx, in, signedIn, "add")
}

func (p *passkeys) finishAdding(ctx context.Context, in *request, signedIn user) error {
	// Someone else may have signed in since the ceremony began, so the token must be this user's.
	done, err := p.cookies.FinishForUser(ctx, in.cookieHeaders, in.clientDataJSON(), "add", signedIn.handle)
	if err != nil {
		return err
	}
	p.writing.Lock()
	defer p.writing.Unlock()
	return p.addPasskey(in, done, signedIn)
}

// beginLogin without a name makes the browser offer every passkey that it has for the site.
func (p *passkeys) beginLogin(ctx context.Context, in *request) (any, error) {
	name, err := in.name()
	if in.typedName() != "" && err != nil {
		return nil, err
	}
	named, known := p.accounts.userNamed(name)
	if name != "" && !known {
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
	if err := checkFrame(parsed.Response.CollectedClientData); err != nil {
		return user{}, err
	}
	p.writing.Lock()
	defer p.writing.Unlock()
	stored, _ := p.accounts.passkey(parsed.RawID)
	owner, known := p.accounts.user(stored.ownerHandle)
	if !known {
		return user{}, refuse(errors.New("the passkey is not registered, or its owner was deleted"))
	}
	// WebAuthn 7.2, step 6: the token or the answer must name a user, and only the passkey's owner.
	// The library checks the answer's handle, if there is one.
	if done.UserID != owner.handle && (done.UserID != "" || len(parsed.Response.UserHandle) == 0) {
		return user{}, refuse(errors.New("the login does not name the passkey's owner"))
	}
	holder := libraryUser{owner, []webauthn.Credential{stored.credential}}
	used, err := p.relyingParty.ValidateLogin(holder, expected(holder, done), parsed)
	if err != nil {
		return user{}, refuse(err)
	}
	if used.Authenticator.CloneWarning {
		return user{}, refuse(errors.New("the signature counter did not rise"))
	}
	p.accounts.putPasskey(passkey{owner.handle, *used})
	return owner, nil
}

func (p *passkeys) creationOptions(ctx context.Context, in *request, owner user, purpose string) (any, error) {
	begun, err := p.begin(ctx, in, owner, purpose)
	if err != nil {
		return nil, err
	}
	creation, _, err := p.relyingParty.BeginRegistration(libraryUser{user: owner},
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

// addPasskey needs the caller to hold p.writing.
func (p *passkeys) addPasskey(in *request, done passkeysigner.FinishedCeremony, owner user) error {
	parsed, err := protocol.ParseCredentialCreationResponseBytes(in.Credential)
	if err != nil {
		return refuse(err)
	}
	if err := checkFrame(parsed.Response.CollectedClientData); err != nil {
		return err
	}
	holder := libraryUser{user: owner}
	credential, err := p.relyingParty.CreateCredential(holder, expected(holder, done), parsed)
	if err != nil {
		return refuse(err)
	}
	if _, taken := p.accounts.passkey(credential.ID); taken { // The sender may choose a victim's id.
		return refusal{http.StatusConflict, "PASSKEY_TAKEN"}
	}
	p.accounts.putPasskey(passkey{owner.handle, *credential})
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

// checkFrame refuses a frame that names no top origin. The library checks only one that is named.
func checkFrame(data protocol.CollectedClientData) error {
	if data.CrossOrigin && data.TopOrigin == "" {
		return refuse(errors.New("the frame's top origin is missing"))
	}
	return nil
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

// libraryUser presents a user to go-webauthn.
type libraryUser struct {
	user
	credentials []webauthn.Credential
}

func (u libraryUser) WebAuthnName() string                       { return u.name }
func (u libraryUser) WebAuthnDisplayName() string                { return u.name }
func (u libraryUser) WebAuthnCredentials() []webauthn.Credential { return u.credentials }

func (u libraryUser) WebAuthnID() []byte {
	id, _ := base64.RawURLEncoding.DecodeString(u.handle) // randomID made the handle, so it decodes.
	return id
}
