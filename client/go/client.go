// Package passkeysigner is the client of the passkey-signer sidecar, which issues and verifies the
// challenge tokens of passkey logins. A web app makes one [Client] and uses it through
// [ChallengeCookies].
//
// A call fails with a [*RejectedError], an [*UnavailableError] or an [*InvalidArgumentError].
// No error holds a token or a challenge.
package passkeysigner

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"time"
	"unicode/utf8"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	"passkey-signer/client/go/signerv1"
)

const (
	defaultTimeout  = 5 * time.Second
	retryKeyBytes   = 16
	maxUserIDBytes  = 1024
	maxPurposeBytes = 128
	maxTokenBytes   = 16 << 10
)

// Options configures a [Client]. The zero value is usable.
type Options struct {
	// Socket defaults to PASSKEY_SIGNER_SOCKET, then to where `passkey-signer serve` listens.
	Socket string
	// Timeout is the deadline of a call whose context has none. Zero means five seconds.
	// Within its deadline a call waits for a sidecar that is starting.
	Timeout time.Duration
	// DisableBatching sends every call by itself. Otherwise concurrent calls travel together.
	DisableBatching bool
	// DisableRetries makes an outage fail a verification at once. Otherwise a call that got no
	// verdict is repeated until its deadline, and a token is still accepted only once.
	DisableRetries bool
}

// Client calls one sidecar. Make one with [New] and share it between goroutines.
type Client struct {
	connection *connection
	timeout    time.Duration
	batching   bool
	retries    bool
	issues     batcher[*signerv1.IssueChallengeRequest, *signerv1.IssueChallengeResponse]
	verifies   batcher[*signerv1.VerifyChallengeRequest, *signerv1.VerifyChallengeResponse]
}

// New makes a client. It connects on first use, so the sidecar need not be running yet.
func New(options Options) (*Client, error) {
	return NewWithDialOptions(options)
}

// NewWithDialOptions is [New] with gRPC's own options, such as [grpc.WithChainUnaryInterceptor] and
// [grpc.WithStatsHandler]. They see each attempt. One that travels alone has the values of its
// caller's context. A batch belongs to no one caller, and has none.
func NewWithDialOptions(options Options, dialOptions ...grpc.DialOption) (*Client, error) {
	if options.Timeout < 0 {
		return nil, invalid("Timeout must not be negative")
	}
	socket, err := resolveSocket(options.Socket)
	if err != nil {
		return nil, err
	}
	connection, err := newConnection(socket, !options.DisableRetries, dialOptions)
	if err != nil {
		return nil, err
	}
	c := &Client{
		connection: connection,
		timeout:    cmp.Or(options.Timeout, defaultTimeout),
		batching:   !options.DisableBatching,
		retries:    !options.DisableRetries,
	}
	c.issues.send, c.verifies.send = connection.issue, connection.verify
	return c, nil
}

// IssueChallenge starts a login.
func (c *Client) IssueChallenge(ctx context.Context, request IssueRequest) (IssuedChallenge, error) {
	if err := checkSubject(request.UserID, request.Purpose); err != nil {
		return IssuedChallenge{}, err
	}
	message := &signerv1.IssueChallengeRequest{UserId: request.UserID, Purpose: request.Purpose}
	if request.TTL != 0 {
		message.Ttl = durationpb.New(request.TTL)
	}
	response, err := withRetries(ctx, c, idempotent,
		func(ctx context.Context, _ bool) (*signerv1.IssueChallengeResponse, error) {
			return submit(ctx, c, &c.issues, message)
		})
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

// VerifyChallenge checks a token and uses it up. Only a nil error means that it was good.
func (c *Client) VerifyChallenge(ctx context.Context, request VerifyRequest) (VerifiedChallenge, error) {
	if err := cmp.Or(
		checkSubject(request.UserID, request.Purpose),
		checkText("Challenge", request.Challenge, maxTokenBytes),
		checkText("Token", request.Token, maxTokenBytes),
	); err != nil {
		return VerifiedChallenge{}, err
	}
	// If a reply is lost, the key lets this call, and no other, verify the used token again.
	var retryKey []byte
	if c.retries {
		retryKey = make([]byte, retryKeyBytes)
		rand.Read(retryKey) // It never returns an error.
	}
	response, err := withRetries(ctx, c, usesToken,
		func(ctx context.Context, isRetry bool) (*signerv1.VerifyChallengeResponse, error) {
			return submit(ctx, c, &c.verifies, &signerv1.VerifyChallengeRequest{
				UserId:    request.UserID,
				Challenge: request.Challenge,
				Token:     request.Token,
				Purpose:   request.Purpose,
				RetryKey:  retryKey,
				IsRetry:   isRetry,
			})
		})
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
	return c.connection.close()
}

func submit[Request proto.Message, Response any](
	ctx context.Context, c *Client, b *batcher[Request, *Response], request Request,
) (*Response, error) {
	var answer outcome[*Response]
	if c.batching {
		answer = b.do(ctx, request, proto.Size(request))
	} else {
		answer = b.send(ctx, []Request{request})[0]
	}
	return answer.response, answer.err
}

func checkSubject(userID, purpose string) error {
	return cmp.Or(checkText("UserID", userID, maxUserIDBytes), checkText("Purpose", purpose, maxPurposeBytes))
}

// checkText keeps out of a batch what would fail it, or would hold up the other callers.
func checkText(name, text string, limit int) error {
	if len(text) > limit {
		return invalid(fmt.Sprintf("%s is over the limit of %d bytes", name, limit))
	}
	if !utf8.ValidString(text) {
		return invalid(name + " must be valid UTF-8")
	}
	return nil
}
