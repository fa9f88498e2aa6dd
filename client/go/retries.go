package passkeysigner

import (
	"context"
	"math/rand/v2"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

const (
	firstPause   = 20 * time.Millisecond
	longestPause = 500 * time.Millisecond
)

// effect says whether sending a call twice is the same as sending it once.
type effect bool

const (
	idempotent effect = true
	usesToken  effect = false
)

// withRetries repeats one call until the sidecar gives a verdict or the caller's context ends.
// Every wait happens here, outside any batch, so that each caller keeps its own deadline.
func withRetries[Response any](
	ctx context.Context, c *Client, effect effect,
	attempt func(ctx context.Context, isRetry bool) (*Response, error),
) (*Response, error) {
	if _, ok := ctx.Deadline(); !ok {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, c.timeout)
		defer cancel()
	}
	var last *UnavailableError
	for pause, isRetry := firstPause, false; ; {
		if err := c.connection.awaitReady(ctx); err != nil {
			return nil, c.connection.outage(err, last)
		}
		response, err := attempt(ctx, isRetry)
		switch err := err.(type) {
		case nil:
			return response, nil
		case *RejectedError, *InvalidArgumentError:
			return nil, err
		case *UnavailableError:
			if !err.retryable || !c.retries {
				return nil, err
			}
			last = err
		default:
			if err == errNotSent || ctx.Err() != nil {
				continue
			}
			if repeatable := c.retries || effect == idempotent; !repeatable || !connectionBroke(err) {
				return nil, c.connection.outage(err, last)
			}
		}
		select {
		case <-time.After(pause/2 + rand.N(pause/2)):
		case <-ctx.Done():
		case <-c.connection.closed:
		}
		pause, isRetry = min(2*pause, longestPause), true
	}
}

// connectionBroke accepts three codes, because gRPC picks one by how far the call had come.
func connectionBroke(err error) bool {
	code := status.Code(err)
	return code == codes.Unavailable || code == codes.Canceled || code == codes.Internal
}
