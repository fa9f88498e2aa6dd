package passkeysigner

import (
	"context"
	"errors"
	"reflect"
	"testing"
	"testing/synctest"
	"time"
)

// rig is a batcher whose batches echo their requests, each when the test lets it.
type rig struct {
	batcher[int, int]
	t       *testing.T
	sent    [][]int
	release chan struct{}
}

func withRig(t *testing.T, test func(*testing.T, *rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{t: t, release: make(chan struct{})}
		r.send = func(ctx context.Context, requests []int) []outcome[int] {
			r.sent = append(r.sent, requests)
			select {
			case <-r.release:
			case <-ctx.Done():
			}
			outcomes := make([]outcome[int], len(requests))
			for i, request := range requests {
				outcomes[i] = outcome[int]{request, ctx.Err()}
			}
			return outcomes
		}
		test(t, r)
	})
}

func (r *rig) start(request, size int, timeout time.Duration) (<-chan outcome[int], context.CancelFunc) {
	ctx, cancel := context.WithTimeout(r.t.Context(), timeout)
	answer := make(chan outcome[int], 1)
	go func() { answer <- r.do(ctx, request, size) }()
	synctest.Wait()
	return answer, cancel
}

func (r *rig) reply() {
	r.release <- struct{}{}
	synctest.Wait()
}

func (r *rig) wantSent(want ...[]int) {
	r.t.Helper()
	synctest.Wait()
	if !reflect.DeepEqual(r.sent, want) {
		r.t.Errorf("sent %v, want %v", r.sent, want)
	}
}

func TestCallsBehindALoneOneGoTogetherAndKeepTheirOwnDeadlines(t *testing.T) {
	withRig(t, func(t *testing.T, r *rig) {
		r.start(1, 1, time.Hour)
		r.wantSent([]int{1})
		hasty, _ := r.start(2, 1, time.Second)
		patient, _ := r.start(3, 1, time.Hour)
		r.reply()
		r.wantSent([]int{1}, []int{2, 3})
		if got := <-hasty; !errors.Is(got.err, context.DeadlineExceeded) {
			t.Errorf("the hasty caller got %v", got)
		}
		time.Sleep(time.Minute)
		r.reply()
		if got := <-patient; got != (outcome[int]{response: 3}) {
			t.Errorf("the patient caller got %v", got)
		}
	})
}

func TestACallerThatGivesUpInTheQueueIsNeverSent(t *testing.T) {
	withRig(t, func(_ *testing.T, r *rig) {
		r.start(1, 1, time.Hour)
		_, cancel := r.start(2, 1, time.Hour)
		r.start(3, 1, time.Hour)
		cancel()
		r.reply()
		r.wantSent([]int{1}, []int{3})
	})
}

func TestABatchThatNobodyWaitsForMakesWay(t *testing.T) {
	withRig(t, func(_ *testing.T, r *rig) {
		_, cancel := r.start(1, 1, time.Hour)
		r.start(2, 1, time.Hour)
		cancel()
		r.wantSent([]int{1}, []int{2})
	})
}

func TestBatchesKeepToTheSizeLimit(t *testing.T) {
	withRig(t, func(_ *testing.T, r *rig) {
		half := maxRequestBytes/2 - itemOverhead
		for request, size := range []int{1, half, half, 1, maxRequestBytes} {
			r.start(request, size, time.Hour)
		}
		for range 4 {
			r.reply()
		}
		r.wantSent([]int{0}, []int{1, 2}, []int{3}, []int{4})
	})
}
