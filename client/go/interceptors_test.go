package passkeysigner_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	passkeysigner "passkey-signer/client/go"
	"passkey-signer/client/go/signerv1"
)

type traceKey struct{}

// intercepted is a client that shows each attempt to after, which has the last word on its error.
func intercepted(t *testing.T, after func(ctx context.Context, request, reply any, err error) error) *passkeysigner.Client {
	interceptor := func(ctx context.Context, method string, request, reply any,
		channel *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption,
	) error {
		return after(ctx, request, reply, invoke(ctx, method, request, reply, channel, options...))
	}
	client, err := passkeysigner.NewWithDialOptions(
		passkeysigner.Options{Socket: sidecar(t), Timeout: time.Minute},
		grpc.WithChainUnaryInterceptor(interceptor))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { client.Close() })
	return client
}

func TestALoneCallCarriesItsCallersTraceAndABatchCarriesNone(t *testing.T) {
	var lone, batches atomic.Int32
	client := intercepted(t, func(ctx context.Context, request, _ any, err error) error {
		var want any
		if single, ok := request.(interface{ GetUserId() string }); ok {
			want = single.GetUserId()
			lone.Add(1)
		} else {
			batches.Add(1)
		}
		if sent, _ := metadata.FromOutgoingContext(ctx); ctx.Value(traceKey{}) != want || len(sent) > 0 {
			t.Errorf("a %T has the trace %v and the metadata %v", request, ctx.Value(traceKey{}), sent)
		}
		return err
	})
	traced := func(user string) {
		ctx := metadata.AppendToOutgoingContext(t.Context(), "authorization", "for another service")
		if err := login(context.WithValue(ctx, traceKey{}, user), client, user); err != nil {
			t.Error(err)
		}
	}
	traced("alone")
	var callers sync.WaitGroup
	for i := range 100 {
		callers.Go(func() { traced(fmt.Sprint("user", i)) })
	}
	callers.Wait()
	if lone.Load() < 2 || batches.Load() == 0 {
		t.Errorf("saw %d lone calls and %d batches", lone.Load(), batches.Load())
	}
}

func TestEachVerificationHasItsOwnKeyAndMarksOnlyItsRetries(t *testing.T) {
	var seen []*signerv1.VerifyChallengeRequest
	client := intercepted(t, func(_ context.Context, request, _ any, err error) error {
		if verification, ok := request.(*signerv1.VerifyChallengeRequest); ok {
			if seen = append(seen, verification); len(seen) == 1 {
				return status.Error(codes.Unavailable, "the reply is lost")
			}
		}
		return err
	})
	if err := errors.Join(login(t.Context(), client, "alice"), login(t.Context(), client, "alice")); err != nil {
		t.Fatal(err)
	}
	first, retry, next := seen[0], seen[1], seen[2]
	if first.IsRetry || !retry.IsRetry || next.IsRetry || len(first.RetryKey) != 16 ||
		!bytes.Equal(first.RetryKey, retry.RetryKey) || bytes.Equal(first.RetryKey, next.RetryKey) {
		t.Errorf("sent %v", seen)
	}
}

func TestStatusCarriesTheStateOfSharedKeys(t *testing.T) {
	client := intercepted(t, func(_ context.Context, _, reply any, err error) error {
		shared := reply.(*signerv1.GetStatusResponse)
		shared.KeysReadTime, shared.UnopenedKeyEntries = shared.NextRotationTime, 2
		return err
	})
	got, err := client.Status(t.Context())
	if err != nil || got.UnopenedKeyEntries != 2 || !got.KeysReadTime.Equal(got.NextRotationTime) {
		t.Errorf("got %+v, %v", got, err)
	}
}
