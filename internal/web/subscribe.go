package web

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"slices"
	"time"
)

const (
	// maxCatchingUp bounds the subscribers that read from the store at once, and
	// with it the memory and the consumers that they hold.
	maxCatchingUp = 16
	// epochHeader tells a subscriber which stream its event ids belong to.
	epochHeader = "Ctwatch-Epoch"
)

// subscriber is one open stream of server-sent events.
type subscriber struct {
	server *Server
	w      http.ResponseWriter
	query  *query
	at     cursor
	told   uint64 // the last event id sent
}

// gap tells a subscriber that its stream is not continuous.
type gap struct {
	Reason  string `json:"reason"`
	Missed  uint64 `json:"missed,omitzero"`
	Epoch   string `json:"epoch"`
	Message string `json:"message"`
}

func (s *Server) serveStream(w http.ResponseWriter, r *http.Request) {
	q, err := parseQuery(r.URL.RawQuery, "after")
	// A browser reconnects to the same URL, so the header must outrank it.
	if id := r.Header.Get("Last-Event-ID"); err == nil && id != "" {
		q.numbers["after"], err = parseNumber("Last-Event-ID", id)
	}
	if err != nil {
		fail(w, http.StatusBadRequest, "%v", err)
		return
	}
	defer s.subscribers.Add(-1)
	if s.subscribers.Add(1) > int64(s.config.MaxSubscribers) {
		s.refused.Inc()
		fail(w, http.StatusServiceUnavailable, "this instance has its limit of %d subscribers (--http-max-subscribers)", s.config.MaxSubscribers)
		return
	}
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no") // or nginx holds events back
	if r.Method == http.MethodHead {
		return
	}
	defer s.hub.use()()
	sub := &subscriber{server: s, w: w, query: q}
	if err = sub.begin(r.Context()); err == nil {
		err = sub.follow(r.Context())
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		s.cutOff.Inc()
		s.log.Warn().Str("client", r.RemoteAddr).Msg("cut off a subscriber that stopped reading; it can resume")
	}
}

// begin fixes the starting place before the headers go out, so that a client
// who has them is sure to get every later alert.
func (sub *subscriber) begin(ctx context.Context) error {
	now, err := sub.server.hub.store.extent(ctx)
	if err != nil {
		return sub.unavailable(err)
	}
	after, resumes := sub.query.numbers["after"]
	sub.at = (cursor{now.epoch, now.last})
	if resumes {
		sub.at = cursor{cmp.Or(sub.query.epoch, now.epoch), after}
	}
	sub.w.Header().Set(epochHeader, formatEpoch(now.epoch))
	// An id without data moves a browser's Last-Event-ID but raises no event.
	// Without it, a client that lost its connection before its first alert
	// would have nothing to resume from.
	sub.told = sub.at.sequence
	if err := sub.send(fmt.Appendf(nil, "retry: 1000\nid: %d\n\n", sub.told)); err != nil {
		return err
	}
	return sub.checkEpoch(now)
}

// unavailable ends the stream with the reason. It is an event and not a 503,
// because an EventSource never tries again after an error status.
func (sub *subscriber) unavailable(cause error) error {
	data, _ := json.Marshal(problem{cause.Error()}) // a string cannot fail
	return cmp.Or(sub.send(fmt.Appendf(nil, "retry: 2000\nevent: unavailable\ndata: %s\n\n", data)), cause)
}

func (sub *subscriber) follow(ctx context.Context) error {
	heartbeat := time.NewTicker(sub.server.limits.heartbeat)
	defer heartbeat.Stop()
	for ctx.Err() == nil {
		before := sub.at
		entries, covered, changed := sub.server.hub.ring.after(sub.at)
		err := sub.deliver(entries)
		if !covered {
			err = sub.catchUp(ctx)
		}
		if err != nil {
			return err
		}
		if sub.at != before && (!covered || len(entries) == readSize) {
			changed = alreadyChanged
		}
		select {
		case <-ctx.Done():
		case <-changed:
		case <-heartbeat.C:
			if err := sub.heartbeat(); err != nil {
				return err
			}
		}
	}
	return nil
}

var alreadyChanged = func() <-chan struct{} {
	c := make(chan struct{})
	close(c)
	return c
}()

// heartbeat shows that the connection lives. It also moves the client's id past the
// alerts that its filter left out, so that it does not resume from far back.
func (sub *subscriber) heartbeat() error {
	if sub.told == sub.at.sequence {
		return sub.send([]byte(":\n\n"))
	}
	sub.told = sub.at.sequence
	return sub.send(fmt.Appendf(nil, "id: %d\n\n", sub.told))
}

// catchUp delivers the next range from the store.
func (sub *subscriber) catchUp(ctx context.Context) error {
	if sub.server.catchingUp.Acquire(ctx, 1) != nil {
		return nil
	}
	defer sub.server.catchingUp.Release(1)
	if _, covered, _ := sub.server.hub.ring.after(sub.at); covered {
		return nil // the ring has filled during the wait
	}
	store := sub.server.hub.store
	now, err := store.extent(ctx)
	if err != nil {
		return sub.unavailable(err)
	}
	if err := sub.checkEpoch(now); err != nil {
		return err
	}
	from := max(sub.at.sequence+1, now.first)
	to := min(from+readSize-1, now.last)
	var entries []*entry
	if from <= to {
		if entries, err = store.read(ctx, now.epoch, from, to); err != nil {
			return sub.unavailable(err)
		}
	}
	if err := sub.deliver(entries); err != nil {
		return err
	}
	return sub.send(sub.skipTo(to))
}

// checkEpoch starts again if the subscriber's place is not one of this stream.
func (sub *subscriber) checkEpoch(now extent) error {
	if sub.at.epoch == now.epoch && sub.at.sequence <= now.last {
		return nil
	}
	sub.at = cursor{now.epoch, now.first - 1}
	return sub.send(sub.gapEvent(gap{
		Reason:  "recreated",
		Message: "The alert stream was recreated, so earlier event ids no longer apply. Continuing from its first alert.",
	}))
}

func (sub *subscriber) deliver(entries []*entry) error {
	var events [][]byte
	for _, e := range entries {
		if missed := sub.skipTo(e.sequence - 1); missed != nil {
			events = append(events, missed)
		}
		sub.at.sequence = e.sequence
		if sub.query.passes(e) {
			events = append(events, e.event)
			sub.told = e.sequence
		}
	}
	return sub.send(events...)
}

// skipTo moves past sequences that the stream no longer holds, and returns the
// event that says so, or nil if there are none.
func (sub *subscriber) skipTo(sequence uint64) []byte {
	if sequence <= sub.at.sequence {
		return nil
	}
	from := sub.at.sequence + 1
	sub.at.sequence = sequence
	return sub.gapEvent(gap{
		Reason:  "expired",
		Missed:  sequence - from + 1,
		Message: fmt.Sprintf("The stream no longer holds alerts %d to %d: retention or a purge removed them.", from, sequence),
	})
}

func (sub *subscriber) gapEvent(g gap) []byte {
	g.Epoch, sub.told = formatEpoch(sub.at.epoch), sub.at.sequence
	data, _ := json.Marshal(g) // strings and numbers cannot fail
	return fmt.Appendf(nil, "id: %d\nevent: gap\ndata: %s\n\n", sub.told, data)
}

// send writes events, and fails if the client stops taking them.
func (sub *subscriber) send(events ...[]byte) error {
	if len(events) == 0 {
		return nil
	}
	control := http.NewResponseController(sub.w)
	// The deadline is renewed as events go out, so that a slow link is not taken for a stall.
	for some := range slices.Chunk(events, 32) {
		if err := control.SetWriteDeadline(time.Now().Add(sub.server.limits.stall)); err != nil {
			return err
		}
		for _, event := range some {
			if _, err := sub.w.Write(event); err != nil {
				return err
			}
		}
	}
	if err := control.Flush(); err != nil {
		return err
	}
	return control.SetWriteDeadline(time.Time{}) // under HTTP/2 it would end an idle stream
}
