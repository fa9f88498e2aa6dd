package passkeysigner

import (
	"container/list"
	"context"
	"runtime"
	"sync"
	"time"

	"google.golang.org/grpc/metadata"
)

const (
	maxBatchItems = 1000
	itemOverhead  = 6 // The tag and the length that frame an item.
)

type outcome[Response any] struct {
	response Response
	err      error
}

// batcher gathers concurrent calls of one kind into batches. There is no timer: a lone call goes
// at once, and those that arrive while it is out go together.
type batcher[Request, Response any] struct {
	send func(context.Context, []Request) []outcome[Response] // One for each request.

	mu      sync.Mutex
	waiting list.List // Of *call.
	sending bool
}

type call[Request, Response any] struct {
	ctx     context.Context
	request Request
	size    int
	answer  chan outcome[Response]
	batch   *batch // Nil until it is sent.
}

type batch struct {
	listeners int
	cancel    context.CancelFunc
}

// do returns the request's outcome, or the error of ctx, which must have a deadline.
func (b *batcher[Request, Response]) do(ctx context.Context, request Request, size int) outcome[Response] {
	c := &call[Request, Response]{
		ctx: ctx, request: request, size: size, answer: make(chan outcome[Response], 1),
	}
	b.mu.Lock()
	place := b.waiting.PushBack(c)
	if !b.sending {
		b.sending = true
		go b.sendWaiting()
	}
	b.mu.Unlock()

	select {
	case answer := <-c.answer:
		return answer
	case <-ctx.Done():
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if c.batch == nil {
		b.waiting.Remove(place)
	} else if c.batch.listeners--; c.batch.listeners == 0 {
		c.batch.cancel() // Nobody waits for it, and others wait behind it.
	}
	return outcome[Response]{err: ctx.Err()}
}

func (b *batcher[Request, Response]) sendWaiting() {
	for {
		// Callers that the last reply woke are about to call again. Let them join.
		runtime.Gosched()
		ctx, calls := b.take()
		if len(calls) == 0 {
			return
		}
		requests := make([]Request, len(calls))
		for i, c := range calls {
			requests[i] = c.request
		}
		for i, answer := range b.send(ctx, requests) {
			calls[i].answer <- answer
		}
		calls[0].batch.cancel()
	}
}

// take returns the next batch, and a context that has the latest deadline of its callers.
func (b *batcher[Request, Response]) take() (context.Context, []*call[Request, Response]) {
	b.mu.Lock()
	defer b.mu.Unlock()
	calls := make([]*call[Request, Response], 0, min(b.waiting.Len(), maxBatchItems))
	var latest time.Time
	now := time.Now()
	for size := 0; b.waiting.Len() > 0 && len(calls) < maxBatchItems; b.waiting.Remove(b.waiting.Front()) {
		c := b.waiting.Front().Value.(*call[Request, Response])
		deadline, _ := c.ctx.Deadline()
		if c.ctx.Err() != nil || !deadline.After(now) { // A context's timer can run late.
			continue
		}
		if size += c.size + itemOverhead; size > maxRequestBytes && len(calls) > 0 {
			break
		}
		if deadline.After(latest) {
			latest = deadline
		}
		calls = append(calls, c)
	}
	if len(calls) == 0 {
		b.sending = false
		return nil, nil
	}
	parent := context.Background()
	if len(calls) == 1 {
		// Interceptors get the caller's trace. Metadata meant for other services stays behind.
		parent = metadata.NewOutgoingContext(context.WithoutCancel(calls[0].ctx), metadata.MD{})
	}
	ctx, cancel := context.WithDeadline(parent, latest)
	sent := &batch{listeners: len(calls), cancel: cancel}
	for _, c := range calls {
		c.batch = sent
	}
	return ctx, calls
}
