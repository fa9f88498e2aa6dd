package passkeysigner

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// history is a seeded run of a batcher, in which callers leave at any moment. The sidecar answers
// each request with that request.
type history struct {
	batcher[*modelCaller, *modelCaller]
	t       *testing.T
	random  *rand.Rand
	callers []*modelCaller

	mutex sync.Mutex // Guards out, and the fields of the callers that change.
	out   *modelBatch
}

type modelCaller struct {
	ctx    context.Context
	cancel context.CancelFunc
	gone   bool // It had left when the batcher was last at rest.
	sent   bool
	ending string
}

type modelBatch struct {
	ctx     context.Context
	callers []*modelCaller
	reply   chan struct{}
}

func (h *history) start() {
	timeout := []time.Duration{time.Second, 3 * time.Second, time.Hour}[h.random.IntN(3)]
	c := &modelCaller{}
	c.ctx, c.cancel = context.WithTimeout(h.t.Context(), timeout)
	h.callers = append(h.callers, c)
	go func() {
		got := h.do(c.ctx, c, 1)
		h.mutex.Lock()
		defer h.mutex.Unlock()
		c.ending = h.ending(c, got)
	}()
}

func (h *history) ending(c *modelCaller, got outcome[*modelCaller]) string {
	if got.err == nil {
		if got.response != c {
			h.t.Error("a caller got another's answer")
		}
		return "answered"
	}
	if deadline, _ := c.ctx.Deadline(); c.ctx.Err() == nil && time.Now().Before(deadline) {
		h.t.Errorf("a caller that stayed got %v", got.err)
	}
	why, where := "late", " in the queue"
	if errors.Is(c.ctx.Err(), context.Canceled) {
		why = "cancelled"
	}
	if c.sent {
		where = " when sent"
	}
	return why + where
}

// roundTrip returns when the history replies, which can be long after a cancellation.
func (h *history) roundTrip(ctx context.Context, callers []*modelCaller) []outcome[*modelCaller] {
	out := &modelBatch{ctx, callers, make(chan struct{})}
	latest, _ := ctx.Deadline()
	h.mutex.Lock()
	if h.out != nil {
		h.t.Error("two batches are out")
	}
	h.out = out
	for _, c := range callers {
		if deadline, _ := c.ctx.Deadline(); c.gone || c.sent || deadline.After(latest) {
			h.t.Errorf("sent %+v by %v", c, latest)
		}
		c.sent = true
	}
	h.mutex.Unlock()
	<-out.reply
	outcomes := make([]outcome[*modelCaller], len(callers))
	for i, c := range callers {
		outcomes[i] = outcome[*modelCaller]{c, ctx.Err()}
	}
	return outcomes
}

func (h *history) reply() {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if h.out != nil {
		close(h.out.reply)
		h.out = nil
	}
}

func (h *history) leave() {
	if recent := h.callers[max(len(h.callers)-4, 0):]; len(recent) > 0 {
		recent[h.random.IntN(len(recent))].cancel()
	}
}

// settle lets the batcher come to rest, checks it, and tells whether a batch is out.
func (h *history) settle() bool {
	synctest.Wait()
	h.mutex.Lock()
	defer h.mutex.Unlock()
	waits := func(c *modelCaller) bool { return c.ending == "" }
	for _, c := range h.callers {
		c.gone = c.ctx.Err() != nil
		if waits(c) && (c.gone || h.out == nil) {
			h.t.Errorf("%+v waits for nothing", c)
		}
	}
	if h.out != nil && slices.ContainsFunc(h.out.callers, waits) != (h.out.ctx.Err() == nil) {
		h.t.Error("a batch must be cancelled when its last caller leaves, and no sooner")
	}
	return h.out != nil
}

func (h *history) play() {
	tick := func() { time.Sleep(time.Second) }
	steps := []func(){h.start, h.start, h.start, h.leave, h.leave, h.reply, tick}
	for range 60 {
		steps[h.random.IntN(len(steps))]()
		if h.random.IntN(3) > 0 { // Otherwise this step races with the next.
			h.settle()
		}
	}
	for h.settle() {
		h.reply()
	}
}

func TestACallerThatLeavesHarmsNoOther(t *testing.T) {
	endings := map[string]int{}
	for seed := range uint64(100) {
		synctest.Test(t, func(t *testing.T) {
			h := &history{t: t, random: rand.New(rand.NewPCG(seed, 0))}
			h.send = h.roundTrip
			h.play()
			if t.Failed() {
				t.Logf("seed %d", seed)
			}
			for _, c := range h.callers {
				endings[c.ending]++
			}
		})
	}
	if len(endings) != 5 {
		t.Errorf("the histories must reach every ending, and reached %v", endings)
	}
}
