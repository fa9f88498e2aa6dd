package passkeysigner

import (
	"context"
	"errors"
	"io/fs"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/connectivity"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
)

const (
	maxRequestBytes = 4 << 20
	maxReplyBytes   = 16 << 20
	// A starting sidecar can deny its --socket-group for a moment: it creates the socket's directory
	// first and sets the permissions afterwards. Release 0.1.0 does the same with the socket.
	maxDenials     = 3
	denialInterval = 200 * time.Millisecond
)

var (
	errNotSent = errors.New("the connection was lost before the call left")
	errClosed  = errors.New("the client is closed")
)

// connection is the channel to one socket.
type connection struct {
	socket  socket
	channel *grpc.ClientConn
	denied  atomic.Bool // The last dial lacked permission.
	closed  chan struct{}
	closing sync.Once
}

func newConnection(socket socket, retries bool, extra []grpc.DialOption) (*connection, error) {
	c := &connection{socket: socket, closed: make(chan struct{})}
	own := []grpc.DialOption{
		// The path goes to a dialer, because a target is a URL and would mangle "%", "#" and "?".
		grpc.WithContextDialer(c.dial),
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff: backoff.Config{
				BaseDelay: 100 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: longestPause,
			},
			MinConnectTimeout: 20 * time.Second,
		}),
		// Fixed windows spare the sidecar the pings with which gRPC would size them.
		grpc.WithStaticStreamWindowSize(maxReplyBytes),
		grpc.WithStaticConnWindowSize(maxReplyBytes),
		// No caller can withdraw from a batch that waits inside gRPC. So one that just misses the
		// connection waits there only if it could not be repeated.
		grpc.WithDefaultCallOptions(grpc.WaitForReady(!retries), grpc.MaxCallRecvMsgSize(maxReplyBytes)),
	}
	var err error
	if c.channel, err = grpc.NewClient("passthrough:///localhost", slices.Concat(extra, own)...); err != nil {
		return nil, invalid("gRPC refuses the dial options: " + err.Error())
	}
	return c, nil
}

func (c *connection) dial(ctx context.Context, _ string) (net.Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "unix", c.socket.path)
	c.denied.Store(errors.Is(err, fs.ErrPermission))
	return conn, err
}

// probe says why the socket accepts no connection now, or returns nil.
func (c *connection) probe() error {
	conn, err := net.DialTimeout("unix", c.socket.path, time.Second)
	if err != nil {
		return err
	}
	return conn.Close()
}

func (c *connection) ready() bool {
	return c.channel.GetState() == connectivity.Ready
}

// awaitReady returns nil when a call would leave at once, or else why waiting is over.
func (c *connection) awaitReady(ctx context.Context) error {
	for denials := 0; ctx.Err() == nil; {
		state := c.channel.GetState()
		switch state {
		case connectivity.Ready:
			return nil
		case connectivity.Shutdown:
			return errClosed
		}
		c.channel.Connect()
		step, cancel := context.WithTimeout(ctx, denialInterval)
		changed := c.channel.WaitForStateChange(step, state)
		cancel()
		if changed {
			continue
		}
		if !c.denied.Load() || !errors.Is(c.probe(), fs.ErrPermission) {
			denials = 0
		} else if denials++; denials == maxDenials {
			return fs.ErrPermission
		}
	}
	return ctx.Err()
}

// invoke makes one attempt. What the sidecar itself refuses becomes one of this package's errors.
func (c *connection) invoke(ctx context.Context, method string, request, reply any) error {
	if !c.ready() {
		return errNotSent
	}
	err := c.channel.Invoke(ctx, method, request, reply)
	failure := status.Convert(err)
	for _, detail := range failure.Details() {
		if info, ok := detail.(*errdetails.ErrorInfo); ok {
			return refusal(failure.Code(), info.GetReason(), failure.Message())
		}
	}
	return err
}

func (c *connection) close() (err error) {
	c.closing.Do(func() {
		close(c.closed)
		err = c.channel.Close()
	})
	return err
}
