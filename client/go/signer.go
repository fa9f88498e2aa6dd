package passkeysigner

import (
	"context"
	"time"
)

// Signer is what a [Client] does. Have your code take it, and a test can pass a fake: the results
// and the errors are plain structs, such as &RejectedError{Reason: "EXPIRED"}.
type Signer interface {
	IssueChallenge(context.Context, IssueRequest) (IssuedChallenge, error)
	VerifyChallenge(context.Context, VerifyRequest) (VerifiedChallenge, error)
	Status(context.Context) (Status, error)
	IsServing(context.Context) (bool, error)
}

var _ Signer = (*Client)(nil)

// IssueRequest says what to seal into a new token.
type IssueRequest struct {
	// UserID is whose login this is. Empty is a usernameless login.
	UserID string
	// Purpose is what the token is for, such as "login" or "register".
	Purpose string
	// TTL is how long the token lives. Zero means the sidecar's default.
	TTL time.Duration
}

// IssuedChallenge is a new challenge and its token.
type IssuedChallenge struct {
	// Challenge is in base64url, as the browser will report it.
	Challenge string
	// ChallengeBytes is for the WebAuthn library, which would encode the string a second time.
	ChallengeBytes []byte
	// Token must travel in an HttpOnly cookie, never in the page. [ChallengeCookies] does that.
	Token      string
	ExpireTime time.Time
	KeyID      string
}

// VerifyRequest is a token and what it must have been issued for. Empty matches only empty.
type VerifyRequest struct {
	UserID string
	// Challenge is in base64url, usually from clientDataJSON.
	Challenge string
	Token     string
	Purpose   string
}

// VerifiedChallenge describes a token that was good, and is now used up.
type VerifiedChallenge struct {
	// ChallengeBytes is the challenge that the WebAuthn library must expect.
	ChallengeBytes []byte
	ExpireTime     time.Time
	KeyID          string
}
