package stream

import (
	"context"
	"sync"
)

// coalescer makes one call at a time. Those who ask meanwhile share the next,
// so a thousand partitions need a few requests, and none gets an answer from
// before its question.
type coalescer[In, Out any] struct {
	call func([]In) (Out, error)

	calling sync.Mutex
	mu      sync.Mutex
	next    *sharedCall[In, Out]
}

type sharedCall[In, Out any] struct {
	in   []In
	out  Out
	err  error
	done chan struct{}
}

func (c *coalescer[In, Out]) do(ctx context.Context, in ...In) (out Out, err error) {
	c.mu.Lock()
	if c.next == nil {
		c.next = &sharedCall[In, Out]{done: make(chan struct{})}
		go c.run(c.next)
	}
	shared := c.next
	shared.in = append(shared.in, in...)
	c.mu.Unlock()
	select {
	case <-shared.done:
		return shared.out, shared.err
	case <-ctx.Done():
		return out, ctx.Err()
	}
}

func (c *coalescer[In, Out]) run(shared *sharedCall[In, Out]) {
	c.calling.Lock()
	defer c.calling.Unlock()
	c.mu.Lock()
	c.next = nil
	c.mu.Unlock()
	shared.out, shared.err = c.call(shared.in)
	close(shared.done)
}
