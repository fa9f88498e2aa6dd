package passkeysigner

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync/atomic"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/connectivity"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
)

const (
	maxRequestBytes = 4 << 20
	maxReplyBytes   = 16 << 20
	retryPause      = 50 * time.Millisecond
)

// connection is the channel to one socket. It turns gRPC's failures into this package's errors.
type connection struct {
	socket    string
	channel   *grpc.ClientConn
	dialError atomic.Pointer[error]
}

func newConnection(socket string) (*connection, error) {
	c := &connection{socket: socket}
	var err error
	// The path goes to a dialer, because a target is a URL and would mangle "%", "#" and "?".
	c.channel, err = grpc.NewClient("passthrough:///localhost",
		grpc.WithContextDialer(c.dial),
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff: backoff.Config{
				BaseDelay: 100 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: time.Second,
			},
			MinConnectTimeout: 20 * time.Second,
		}),
		// Fixed windows spare the sidecar the pings with which gRPC would size them.
		grpc.WithStaticStreamWindowSize(maxReplyBytes),
		grpc.WithStaticConnWindowSize(maxReplyBytes),
		grpc.WithDefaultCallOptions(grpc.WaitForReady(true), grpc.MaxCallRecvMsgSize(maxReplyBytes)),
	)
	return c, err
}

func (c *connection) dial(ctx context.Context, _ string) (net.Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "unix", c.socket)
	c.dialError.Store(&err)
	return conn, err
}

// awaitReady returns when a call would leave at once, or would fail because the channel is closed.
func (c *connection) awaitReady() {
	for {
		state := c.channel.GetState()
		if state == connectivity.Ready || state == connectivity.Shutdown {
			return
		}
		c.channel.Connect()
		c.channel.WaitForStateChange(context.Background(), state)
	}
}

func (c *connection) closed() bool {
	return c.channel.GetState() == connectivity.Shutdown
}

// once sends a call that must not reach the sidecar twice. gRPC itself sends a call again only
// when it knows that the server did not take it.
func (c *connection) once(ctx context.Context, method string, request, reply any) error {
	return c.explain(c.channel.Invoke(ctx, method, request, reply))
}

// retrying sends a harmless call, and sends it again whenever the connection breaks.
func (c *connection) retrying(ctx context.Context, method string, request, reply any) error {
	for {
		err := c.channel.Invoke(ctx, method, request, reply)
		if code := status.Code(err); code != codes.Unavailable && code != codes.Canceled || c.closed() {
			return c.explain(err)
		}
		select {
		case <-ctx.Done():
			return c.noAnswer(ctx.Err())
		case <-time.After(retryPause):
		}
	}
}

func (c *connection) explain(err error) error {
	if err == nil {
		return nil
	}
	failure := status.Convert(err)
	for _, detail := range failure.Details() {
		if info, ok := detail.(*errdetails.ErrorInfo); ok {
			return refusal(failure.Code(), info.GetReason(), failure.Message())
		}
	}
	if c.closed() {
		return closedError()
	}
	if failure.Code() == codes.DeadlineExceeded {
		return c.noAnswer(context.DeadlineExceeded)
	}
	return c.noAnswer(fmt.Errorf("%s: %s", failure.Code(), failure.Message()))
}

func (c *connection) noAnswer(cause error) error {
	if errors.Is(cause, context.Canceled) {
		return &UnavailableError{
			message: fmt.Sprintf("the call to the sidecar on %s was cancelled", c.socket),
			cause:   cause,
		}
	}
	detail := cause.Error()
	if err := c.dialError.Load(); err != nil && *err != nil {
		detail += "; " + (*err).Error()
	}
	return &UnavailableError{
		message: fmt.Sprintf("no answer from the sidecar on %s (%s); is `passkey-signer serve` running?",
			c.socket, detail),
		cause: cause,
	}
}
