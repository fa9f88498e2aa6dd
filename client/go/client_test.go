package passkeysigner_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	passkeysigner "passkey-signer/client/go"
)

func open(t *testing.T, options passkeysigner.Options) *passkeysigner.Client {
	client, err := passkeysigner.New(options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := client.Close(); err != nil {
			t.Error(err)
		}
	})
	return client
}

// sidecar has a variable of its own, so that the tests cannot reach a developer's real one.
func sidecar(t *testing.T) string {
	socket := os.Getenv("TEST_SIGNER_SOCKET")
	if socket == "" {
		t.Skip("needs a sidecar on TEST_SIGNER_SOCKET, which tests/clients/test_go.py starts")
	}
	return socket
}

func noSidecar(t *testing.T) string {
	folder, err := os.MkdirTemp("/tmp", "pks-") // t.TempDir can be too long for a socket.
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.Remove(folder) })
	return filepath.Join(folder, "none.sock")
}

func inBothModes(t *testing.T, socket string, test func(*testing.T, passkeysigner.Options)) {
	t.Run("batching", func(t *testing.T) { test(t, passkeysigner.Options{Socket: socket}) })
	t.Run("alone", func(t *testing.T) {
		test(t, passkeysigner.Options{Socket: socket, DisableBatching: true})
	})
}

func login(ctx context.Context, client passkeysigner.Signer, user string) error {
	issued, err := client.IssueChallenge(ctx, passkeysigner.IssueRequest{UserID: user})
	if err != nil {
		return err
	}
	verified, err := client.VerifyChallenge(ctx, passkeysigner.VerifyRequest{
		UserID: user, Challenge: issued.Challenge, Token: issued.Token,
	})
	if err == nil && !bytes.Equal(verified.ChallengeBytes, issued.ChallengeBytes) {
		return errors.New("got another caller's answer")
	}
	return err
}

func TestInvalidUTF8FarDeadlinesAndCancelledCallersHarmNoOther(t *testing.T) {
	inBothModes(t, sidecar(t), func(t *testing.T, options passkeysigner.Options) {
		client := open(t, options)
		var callers sync.WaitGroup
		for i := range 100 {
			callers.Go(func() {
				if err := login(t.Context(), client, fmt.Sprint("user", i)); err != nil {
					t.Error(err)
				}
			})
			callers.Go(func() {
				ctx, cancel := context.WithTimeout(t.Context(), math.MaxInt64)
				defer cancel()
				if err := login(ctx, client, "patient"); err != nil {
					t.Error(err)
				}
			})
			callers.Go(func() {
				err := login(t.Context(), client, "\xff")
				if !errors.As(err, new(*passkeysigner.InvalidArgumentError)) {
					t.Errorf("invalid UTF-8 gave %v", err)
				}
			})
			callers.Go(func() {
				ctx, cancel := context.WithCancel(t.Context())
				defer time.AfterFunc(time.Duration(i)*100*time.Microsecond, cancel).Stop()
				if err := login(ctx, client, "hasty"); err != nil && !errors.Is(err, context.Canceled) {
					t.Errorf("a cancelled caller got %v", err)
				}
			})
		}
		callers.Wait()
	})
}

func TestACancelledVerificationUsesNothingUp(t *testing.T) {
	inBothModes(t, sidecar(t), func(t *testing.T, options passkeysigner.Options) {
		client := open(t, options)
		issued, err := client.IssueChallenge(t.Context(), passkeysigner.IssueRequest{})
		if err != nil {
			t.Fatal(err)
		}
		request := passkeysigner.VerifyRequest{Challenge: issued.Challenge, Token: issued.Token}
		cancelled, cancel := context.WithCancel(t.Context())
		cancel()
		if _, err := client.VerifyChallenge(cancelled, request); !errors.Is(err, context.Canceled) {
			t.Errorf("the cancelled call gave %v", err)
		}
		if _, err := client.VerifyChallenge(t.Context(), request); err != nil {
			t.Errorf("the next call gave %v", err)
		}
	})
}

func TestStatusNamesTheKeyThatSigns(t *testing.T) {
	client := open(t, passkeysigner.Options{Socket: sidecar(t)})
	issued, issueErr := client.IssueChallenge(t.Context(), passkeysigner.IssueRequest{})
	status, statusErr := client.Status(t.Context())
	if err := errors.Join(issueErr, statusErr); err != nil {
		t.Fatal(err)
	}
	key := status.Keys[0]
	if key.ID != issued.KeyID || key.State != "current" || !key.ExpireTime.IsZero() ||
		status.ReplayStore != "sqlite" || !status.NextRotationTime.After(time.Now()) {
		t.Errorf("got %+v", status)
	}
}

func TestTheDefaultDeadlineEndsAnOutageAndTheErrorSaysWhy(t *testing.T) {
	inBothModes(t, noSidecar(t), func(t *testing.T, options passkeysigner.Options) {
		options.Timeout = 500 * time.Millisecond
		err := login(t.Context(), open(t, options), "alice")
		if !errors.As(err, new(*passkeysigner.UnavailableError)) ||
			!errors.Is(err, context.DeadlineExceeded) || !strings.Contains(err.Error(), "no such file") {
			t.Errorf("got %v", err)
		}
	})
}

func TestCloseEndsWaitingAndLaterCalls(t *testing.T) {
	inBothModes(t, noSidecar(t), func(t *testing.T, options passkeysigner.Options) {
		options.Timeout = time.Hour
		client := open(t, options)
		time.AfterFunc(50*time.Millisecond, func() { client.Close() })
		for range 2 {
			err := login(t.Context(), client, "alice")
			if !errors.As(err, new(*passkeysigner.UnavailableError)) || !strings.Contains(err.Error(), "closed") {
				t.Errorf("got %v", err)
			}
		}
	})
}

type expiring struct{ passkeysigner.Signer }

func (expiring) IssueChallenge(context.Context, passkeysigner.IssueRequest) (passkeysigner.IssuedChallenge, error) {
	return passkeysigner.IssuedChallenge{Token: "t"}, nil
}

func (expiring) VerifyChallenge(context.Context, passkeysigner.VerifyRequest) (passkeysigner.VerifiedChallenge, error) {
	return passkeysigner.VerifiedChallenge{}, &passkeysigner.RejectedError{Reason: "EXPIRED"}
}

func TestAnAppCanFakeTheClientAndItsErrors(t *testing.T) {
	if err := login(t.Context(), expiring{}, "alice"); fmt.Sprint(err) != "EXPIRED" {
		t.Errorf("got %v", err)
	}
}
