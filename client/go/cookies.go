package passkeysigner

import (
	"cmp"
	"context"
	"encoding/base64"
	"fmt"
	"net/http"
	"time"
)

// ChallengeCookies keeps each token in a cookie, so that only the browser that began a ceremony can
// finish it. A ceremony is one WebAuthn registration or login.
//
// It keeps no state, so goroutines can share one. cookieHeaders has the value of each Cookie header
// of the request. With net/http, it is r.Header.Values("Cookie"). Over 64 KiB of Cookie headers, or
// of clientDataJSON, is an [*InvalidArgumentError].
type ChallengeCookies struct {
	Signer Signer
	// Insecure is only for development over plain HTTP. It leaves out the Secure attribute and the
	// __Host- prefix, so a subdomain can then set the cookies.
	Insecure bool
}

// BegunCeremony is what the first response of a ceremony needs.
type BegunCeremony struct {
	// ChallengeBytes is the challenge for the WebAuthn library's options.
	ChallengeBytes []byte
	// Timeout is the timeout for those options: how long the token lives from now.
	Timeout time.Duration
	// SetCookies is what [BegunCeremony.SetCookiesOn] sends, as values of Set-Cookie headers. The
	// last is the new cookie, and the others delete old cookies.
	SetCookies []string
}

// Challenge is the challenge in base64url, for options that you write as JSON yourself.
func (b BegunCeremony) Challenge() string {
	return base64.RawURLEncoding.EncodeToString(b.ChallengeBytes)
}

// SetCookiesOn adds the new cookie and the deletions of old cookies, and keeps the app's own
// cookies. Like [http.SetCookie], it must be called before the status or the body is written.
func (b BegunCeremony) SetCookiesOn(w http.ResponseWriter) {
	for _, line := range b.SetCookies {
		w.Header().Add("Set-Cookie", line)
	}
}

// String keeps the challenge and the cookies out of logs.
func (b BegunCeremony) String() string { return fmt.Sprintf("BegunCeremony{Timeout: %v}", b.Timeout) }

// FinishedCeremony describes a token that was good, and is now used up. The WebAuthn library must
// still verify the passkey.
type FinishedCeremony struct {
	// UserID is the one that Begin was given.
	UserID string
	// ChallengeBytes is the challenge that the WebAuthn library must expect.
	ChallengeBytes []byte
}

// Challenge is the challenge that the WebAuthn library must expect, in base64url.
func (f FinishedCeremony) Challenge() string {
	return base64.RawURLEncoding.EncodeToString(f.ChallengeBytes)
}

// String keeps the challenge out of logs.
func (f FinishedCeremony) String() string {
	return fmt.Sprintf("FinishedCeremony{UserID: %q}", f.UserID)
}

// Begin issues a challenge and its cookie. It returns the errors of [Client.IssueChallenge]. A UserID
// so long that a browser would drop the cookie is an [*InvalidArgumentError].
func (c ChallengeCookies) Begin(
	ctx context.Context, cookieHeaders []string, request IssueRequest,
) (BegunCeremony, error) {
	jar, err := readCookies(cookieHeaders, c.Insecure)
	if err != nil {
		return BegunCeremony{}, err
	}
	issued, err := c.Signer.IssueChallenge(ctx, request)
	if err != nil {
		return BegunCeremony{}, err
	}
	return jar.add(issued, time.Now())
}

// Finish uses up the token of the challenge in clientDataJSON, which is in base64url or standard
// base64. It returns the errors of [Client.VerifyChallenge]. A missing cookie is a [*RejectedError]
// with the reason NO_TOKEN, and an unreadable clientDataJSON is an [*InvalidArgumentError].
func (c ChallengeCookies) Finish(
	ctx context.Context, cookieHeaders []string, clientDataJSON, purpose string,
) (FinishedCeremony, error) {
	return c.finish(ctx, cookieHeaders, clientDataJSON, purpose, "")
}

// FinishForUser is [ChallengeCookies.Finish] for a ceremony of the signed-in user, such as adding a
// passkey. Another user's token is a [*RejectedError] with the reason USER_MISMATCH, and is not used
// up. An empty userID is an [*InvalidArgumentError], because it usually means that nobody is signed in.
func (c ChallengeCookies) FinishForUser(
	ctx context.Context, cookieHeaders []string, clientDataJSON, purpose, userID string,
) (FinishedCeremony, error) {
	if userID == "" {
		return FinishedCeremony{}, invalid("userID must not be empty; check that a user is signed in")
	}
	return c.finish(ctx, cookieHeaders, clientDataJSON, purpose, userID)
}

// finish has the sidecar compare expectedUser, unless it is empty, with the token's user.
func (c ChallengeCookies) finish(
	ctx context.Context, cookieHeaders []string, clientDataJSON, purpose, expectedUser string,
) (FinishedCeremony, error) {
	jar, err := readCookies(cookieHeaders, c.Insecure)
	if err != nil {
		return FinishedCeremony{}, err
	}
	request, err := jar.find(clientDataJSON)
	if err != nil {
		return FinishedCeremony{}, err
	}
	request.Purpose, request.UserID = purpose, cmp.Or(expectedUser, request.UserID)
	verified, err := c.Signer.VerifyChallenge(ctx, request)
	if err != nil {
		return FinishedCeremony{}, err
	}
	return FinishedCeremony{UserID: request.UserID, ChallengeBytes: verified.ChallengeBytes}, nil
}
