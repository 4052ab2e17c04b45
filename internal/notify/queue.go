package notify

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"ctwatch/internal/alert"
)

// idleFetch bounds the wait for an alert, and so the time to notice a stop.
const idleFetch = time.Second

// queue holds the alerts that have been taken from the consumer and passed the
// filter. An acknowledgement that fails is ignored: NATS offers that alert again.
type queue struct {
	sender   *sender
	consumer jetstream.Consumer
	last     jetstream.SequencePair // the highest seen

	items    []item
	mu       sync.Mutex      // guards changes to messages against keep
	messages []jetstream.Msg // one for each item
}

// fill takes the alerts that are waiting, as far as the window has room. An
// empty queue first waits a moment for one.
func (q *queue) fill(ctx context.Context) error {
	if len(q.items) == 0 {
		if n, err := q.take(q.consumer.Fetch(1, jetstream.FetchMaxWait(idleFetch))); n == 0 || err != nil {
			return err
		}
	}
	if room := q.sender.window - len(q.items); room > 0 && ctx.Err() == nil {
		_, err := q.take(q.consumer.FetchNoWait(room))
		return err
	}
	return nil
}

func (q *queue) take(batch jetstream.MessageBatch, err error) (n int, _ error) {
	if err != nil {
		return 0, err
	}
	for m := range batch.Messages() {
		meta, err := m.Metadata()
		if err != nil {
			return n, err
		}
		q.noteGap(meta.Sequence)
		q.add(m, meta.Sequence.Stream)
		n++
	}
	return n, batch.Error()
}

// noteGap counts the alerts that the stream lost before their turn. The stream's
// sequence then advances further than the consumer's.
func (q *queue) noteGap(at jetstream.SequencePair) {
	if missed := int64(at.Stream-q.last.Stream) - int64(at.Consumer-q.last.Consumer); missed > 0 && at.Consumer > q.last.Consumer {
		q.sender.metrics.expired.Add(float64(missed))
		q.sender.log.Error().Int64("alerts", missed).Msg("retention or a purge removed alerts before they were delivered")
	}
	q.last = jetstream.SequencePair{Stream: max(q.last.Stream, at.Stream), Consumer: at.Consumer}
}

func (q *queue) add(m jetstream.Msg, sequence uint64) {
	s := q.sender
	a, err := alert.Parse(m.Data())
	if err == nil && (a.ID == alert.ID{} || a.Rule == "" || a.Symbol == "") {
		err = errors.New("not an alert: it lacks an id, a rule or a symbol")
	}
	switch {
	case err != nil:
		s.metrics.unreadable.Inc()
		s.log.Warn().Err(err).Uint64("sequence", sequence).Msg("skipping a message")
		_ = m.Ack()
	case !s.Filter.passes(a):
		s.metrics.filtered.Inc()
		_ = m.Ack()
	case !slices.ContainsFunc(q.items, func(it item) bool { return it.sequence == sequence && it.ID == a.ID }):
		q.mu.Lock()
		defer q.mu.Unlock()
		q.items, q.messages = append(q.items, item{a, m.Data(), sequence}), append(q.messages, m)
	}
}

// remove gives NATS an answer for the items from i up to j, and drops them.
func (q *queue) remove(i, j int, answer func(jetstream.Msg) error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, m := range q.messages[i:j] {
		_ = answer(m)
	}
	q.items, q.messages = slices.Delete(q.items, i, j), slices.Delete(q.messages, i, j)
}

// giveBack has NATS offer the alerts to the next sender at once.
func (q *queue) giveBack() { q.remove(0, len(q.items), jetstream.Msg.Nak) }

// keep tells NATS that the alerts are still being worked on. Any goroutine may call it.
func (q *queue) keep() {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, m := range q.messages {
		_ = m.InProgress()
	}
}
