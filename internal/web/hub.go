package web

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"ctwatch/internal/clock"
)

const (
	hubHeartbeat = time.Second
	hubRetry     = 500 * time.Millisecond
)

// hub is the process's one standing consumer of alerts. It fills the ring and
// the counts, but only while somebody looks: an instance that nobody watches
// spends nothing on reading its alerts back.
type hub struct {
	store  store
	log    zerolog.Logger
	limits limits
	ring   *ring
	counts minuteCounts

	wanted   chan struct{}
	users    atomic.Int64
	lastUsed atomic.Int64
}

func newHub(s store, log zerolog.Logger, l limits) *hub {
	return &hub{store: s, log: log, limits: l, ring: newRing(l.ring), wanted: make(chan struct{}, 1)}
}

// use keeps the hub following the stream until done is called.
func (h *hub) use() (done func()) {
	h.users.Add(1)
	select {
	case h.wanted <- struct{}{}:
	default:
	}
	return func() {
		h.lastUsed.Store(time.Now().UnixNano())
		h.users.Add(-1)
	}
}

func (h *hub) needed(ctx context.Context) bool {
	return ctx.Err() == nil && (h.users.Load() > 0 || time.Since(time.Unix(0, h.lastUsed.Load())) < h.limits.linger)
}

func (h *hub) run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-h.wanted:
		}
		for h.needed(ctx) {
			if err := h.follow(ctx); err != nil && ctx.Err() == nil {
				// The engine logs NATS outages, and clients are told through the status.
				h.log.Debug().Err(err).Msg("following alerts for the HTTP API")
				clock.Sleep(ctx, hubRetry)
			}
		}
		h.ring.reset(cursor{})
		h.counts.reset(time.Time{})
	}
}

// follow reads the stream until it is not needed or anything is in doubt.
func (h *hub) follow(ctx context.Context) error {
	head, err := h.resume(ctx)
	if err != nil {
		return err
	}
	r, err := h.store.open(ctx, head.epoch, head.sequence+1)
	if err != nil {
		return err
	}
	defer r.close()
	messages, err := r.Messages(jetstream.PullHeartbeat(hubHeartbeat), jetstream.PullExpiry(5*hubHeartbeat))
	if err != nil {
		return err
	}
	defer messages.Stop()
	defer context.AfterFunc(ctx, messages.Stop)()
	for h.needed(ctx) {
		msg, err := messages.Next(jetstream.NextMaxWait(3 * hubHeartbeat))
		if errors.Is(err, nats.ErrTimeout) {
			if err := r.check(ctx); err != nil {
				return err
			}
			continue
		} else if err != nil {
			return err
		}
		e, err := r.take(msg)
		if err != nil {
			return err
		}
		h.counts.add(e)
		h.ring.add(e)
	}
	return nil
}

// resume returns the place to go on from: the ring's head, or in a stream that
// is new to the ring, far enough back to fill it.
func (h *hub) resume(ctx context.Context) (cursor, error) {
	now, err := h.store.extent(ctx)
	if err != nil {
		return cursor{}, err
	}
	head := h.ring.head()
	if head.epoch == now.epoch && head.sequence <= now.last {
		return head, nil
	}
	head = cursor{now.epoch, max(now.first-1, now.last-min(now.last, h.limits.ring))}
	var since time.Time // unknown until the first alert is read
	if head.sequence == 0 {
		since = time.Unix(0, now.epoch)
	}
	h.counts.reset(since)
	h.ring.reset(head)
	return head, nil
}

// catchUp waits until the hub has read what the stream holds now.
func (h *hub) catchUp(ctx context.Context) error {
	now, err := h.store.extent(ctx)
	if err != nil {
		return err
	}
	for {
		_, _, changed := h.ring.after(cursor{})
		if head := h.ring.head(); head.epoch == now.epoch && (head.sequence >= now.last || now.first > now.last) {
			return nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
