package passkeysigner

import (
	"context"
	"fmt"
	"time"
)

// ChallengeCookies keeps each token in a cookie, so that only the browser that began a ceremony can
// finish it. A ceremony is one WebAuthn registration or login.
//
// It keeps no state, so goroutines can share one. It works on header text, so it fits any web
// framework. With net/http, cookieHeaders is r.Header.Values("Cookie").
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
	// SetCookies are the values of Set-Cookie headers. Send each in a separate header. The last is
	// the new cookie, and the others delete old cookies.
	SetCookies []string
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

// String keeps the challenge out of logs.
func (f FinishedCeremony) String() string {
	return fmt.Sprintf("FinishedCeremony{UserID: %q}", f.UserID)
}

// Begin issues a challenge and its cookie. It returns the errors of [Client.IssueChallenge]. A UserID
// so long that a browser would drop the cookie is an [*InvalidArgumentError].
func (c ChallengeCookies) Begin(
	ctx context.Context, cookieHeaders []string, request IssueRequest,
) (BegunCeremony, error) {
	issued, err := c.Signer.IssueChallenge(ctx, request)
	if err != nil {
		return BegunCeremony{}, err
	}
	return readCookies(cookieHeaders, c.Insecure).add(issued, time.Now())
}

// Finish uses up the token of the challenge in clientDataJSON, which is in base64url, as browsers
// send it. It returns the errors of [Client.VerifyChallenge]. A missing cookie is a [*RejectedError]
// with the reason NO_TOKEN, and an unreadable clientDataJSON is an [*InvalidArgumentError].
func (c ChallengeCookies) Finish(
	ctx context.Context, cookieHeaders []string, clientDataJSON, purpose string,
) (FinishedCeremony, error) {
	request, err := readCookies(cookieHeaders, c.Insecure).find(clientDataJSON)
	if err != nil {
		return FinishedCeremony{}, err
	}
	request.Purpose = purpose
	verified, err := c.Signer.VerifyChallenge(ctx, request)
	if err != nil {
		return FinishedCeremony{}, err
	}
	return FinishedCeremony{UserID: request.UserID, ChallengeBytes: verified.ChallengeBytes}, nil
}
