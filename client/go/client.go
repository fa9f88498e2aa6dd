// Package passkeysigner is the client of the passkey-signer sidecar, which issues and verifies the
// challenge tokens of passkey logins.
//
// A call fails with a [*RejectedError], an [*UnavailableError] or an [*InvalidArgumentError].
// No error holds a token or a challenge.
package passkeysigner

import (
	"cmp"
	"context"
	"time"
	"unicode/utf8"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	"passkey-signer/client/go/signerv1"
)

const defaultTimeout = 5 * time.Second

// Options configures a [Client]. The zero value is usable.
type Options struct {
	// Socket defaults to PASSKEY_SIGNER_SOCKET, then to where `passkey-signer serve` listens.
	Socket string
	// Timeout is the deadline of a call whose context has none. Zero means five seconds.
	// Within its deadline a call waits for a sidecar that is starting.
	Timeout time.Duration
	// DisableBatching sends every call by itself. Otherwise concurrent calls travel together.
	DisableBatching bool
}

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
	// Token goes to the browser with the challenge, and comes back with the answer.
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

// Client calls one sidecar. Make one with [New] and share it between goroutines.
type Client struct {
	connection *connection
	timeout    time.Duration
	batching   bool
	issues     batcher[*signerv1.IssueChallengeRequest, *signerv1.IssueChallengeResponse]
	verifies   batcher[*signerv1.VerifyChallengeRequest, *signerv1.VerifyChallengeResponse]
}

// New makes a client. It connects on first use, so the sidecar need not be running yet.
func New(options Options) (*Client, error) {
	if options.Timeout < 0 {
		return nil, invalid("Timeout must not be negative")
	}
	socket, err := resolveSocket(options.Socket)
	if err != nil {
		return nil, err
	}
	connection, err := newConnection(socket)
	if err != nil {
		return nil, err
	}
	c := &Client{
		connection: connection,
		timeout:    cmp.Or(options.Timeout, defaultTimeout),
		batching:   !options.DisableBatching,
	}
	c.issues.awaitReady, c.issues.send = connection.awaitReady, connection.issue
	c.verifies.awaitReady, c.verifies.send = connection.awaitReady, connection.verify
	return c, nil
}

// IssueChallenge starts a login. It is sent again if the connection breaks.
func (c *Client) IssueChallenge(ctx context.Context, request IssueRequest) (IssuedChallenge, error) {
	message := &signerv1.IssueChallengeRequest{UserId: request.UserID, Purpose: request.Purpose}
	if request.TTL != 0 {
		message.Ttl = durationpb.New(request.TTL)
	}
	response, err := submit(ctx, c, &c.issues, message, request.UserID, request.Purpose)
	if err != nil {
		return IssuedChallenge{}, err
	}
	return IssuedChallenge{
		Challenge:      response.GetChallenge(),
		ChallengeBytes: response.GetChallengeBytes(),
		Token:          response.GetToken(),
		ExpireTime:     response.GetExpireTime().AsTime(),
		KeyID:          response.GetKeyId(),
	}, nil
}

// VerifyChallenge checks a token and uses it up. A nil error is the only yes. It is never sent
// twice, because the first attempt may have used the token up.
func (c *Client) VerifyChallenge(ctx context.Context, request VerifyRequest) (VerifiedChallenge, error) {
	message := &signerv1.VerifyChallengeRequest{
		UserId:    request.UserID,
		Challenge: request.Challenge,
		Token:     request.Token,
		Purpose:   request.Purpose,
	}
	response, err := submit(ctx, c, &c.verifies, message,
		request.UserID, request.Challenge, request.Token, request.Purpose)
	if err != nil {
		return VerifiedChallenge{}, err
	}
	return VerifiedChallenge{
		ChallengeBytes: response.GetChallengeBytes(),
		ExpireTime:     response.GetExpireTime().AsTime(),
		KeyID:          response.GetKeyId(),
	}, nil
}

// Close ends the connection. Calls in flight, and later ones, fail with an [*UnavailableError].
func (c *Client) Close() error {
	if c.connection.closed() {
		return nil
	}
	return c.connection.channel.Close()
}

// submit first refuses what could not be sent, because that would fail a whole batch.
func submit[Request proto.Message, Response any](
	ctx context.Context, c *Client, b *batcher[Request, *Response], request Request, texts ...string,
) (*Response, error) {
	for _, text := range texts {
		if !utf8.ValidString(text) {
			return nil, invalid("text must be valid UTF-8")
		}
	}
	size := proto.Size(request)
	if size > maxRequestBytes {
		return nil, invalid("the request is over the limit of 4 MiB")
	}
	ctx, cancel := c.withDeadline(ctx)
	defer cancel()
	var answer outcome[*Response]
	if c.batching {
		answer = b.do(ctx, request, size)
	} else {
		answer = b.send(ctx, []Request{request})[0]
	}
	if answer.err != nil && ctx.Err() != nil {
		return nil, c.connection.noAnswer(ctx.Err())
	}
	return answer.response, answer.err
}

func (c *Client) withDeadline(ctx context.Context) (context.Context, context.CancelFunc) {
	if _, ok := ctx.Deadline(); ok {
		return ctx, func() {}
	}
	return context.WithTimeout(ctx, c.timeout)
}
