package web

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"ctwatch/internal/alert"
)

const (
	storeTimeout = 10 * time.Second
	// readSize is the most alerts read from JetStream in one go.
	readSize = 1000
)

var (
	errRecreated   = errors.New("the alert stream was recreated")
	errInterrupted = errors.New("JetStream's delivery was interrupted")
)

// store reads the alert stream.
type store struct {
	js     jetstream.JetStream
	stream string
}

// extent is what the stream holds at one moment.
type extent struct {
	// epoch is when the stream was created, in nanoseconds. A sequence means
	// nothing in another epoch.
	epoch       int64
	first, last uint64
	time        time.Time // by the clock of NATS
}

func formatEpoch(epoch int64) string { return strconv.FormatInt(epoch, 36) }

// entry is one message of the stream, encoded once for all subscribers.
type entry struct {
	sequence uint64
	stored   time.Time
	fields   fields
	event    []byte // as a server-sent event; nil if the message is no alert
	alert    []byte // the JSON inside event
}

// fields are the parts of an alert that filters look at.
type fields struct {
	ID, Rule, Symbol, Kind, Severity string
	Fit                              *float64
}

func newEntry(sequence uint64, stored time.Time, data []byte) *entry {
	e := &entry{sequence: sequence, stored: stored}
	if json.Unmarshal(data, &e.fields) != nil || e.fields.Rule == "" {
		return e
	}
	event := bytes.NewBuffer(fmt.Appendf(make([]byte, 0, len(data)+80), "id: %d\ndata: ", sequence))
	start := event.Len()
	// A line break in the data would let its publisher forge events.
	_ = json.Compact(event, data) // it has just been parsed
	e.event = append(alert.AppendStored(event.Bytes(), stored), "\n\n"...)
	e.alert = e.event[start : len(e.event)-2]
	return e
}

func (s store) extent(ctx context.Context) (extent, error) {
	if !s.js.Conn().IsConnected() {
		return extent{}, errors.New("not connected to NATS")
	}
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	stream, err := s.js.Stream(ctx, s.stream)
	if err != nil {
		return extent{}, fmt.Errorf("the alert stream %s: %w", s.stream, err)
	}
	info := stream.CachedInfo()
	return extent{info.Created.UnixNano(), max(info.State.FirstSeq, 1), info.State.LastSeq, info.TimeStamp}, nil
}

// reader is a consumer of one epoch of the stream. The library's ordered
// consumer would carry its sequence over into a recreated stream unnoticed.
type reader struct {
	jetstream.Consumer
	store     store
	delivered uint64
	pending   uint64 // messages after the last one delivered
}

func (s store) open(ctx context.Context, epoch int64, from uint64) (*reader, error) {
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	consumer, err := s.js.CreateConsumer(ctx, s.stream, jetstream.ConsumerConfig{
		Description:       "ctwatch HTTP API",
		DeliverPolicy:     jetstream.DeliverByStartSequencePolicy,
		OptStartSeq:       from,
		AckPolicy:         jetstream.AckNonePolicy,
		InactiveThreshold: 30 * time.Second,
		MemoryStorage:     true,
		Replicas:          1,
	})
	if err != nil {
		return nil, fmt.Errorf("reading the alert stream %s: %w", s.stream, err)
	}
	r := &reader{Consumer: consumer, store: s, pending: consumer.CachedInfo().NumPending}
	// A consumer dies with its stream, so one check now covers all that it delivers.
	now, err := s.extent(ctx)
	if err == nil && now.epoch != epoch {
		err = errRecreated
	}
	if err != nil {
		r.close()
		return nil, err
	}
	return r, nil
}

// take checks that no message was lost on the way before msg.
func (r *reader) take(msg jetstream.Msg) (*entry, error) {
	meta, err := msg.Metadata()
	if err != nil {
		return nil, err
	}
	r.delivered++
	if meta.Sequence.Consumer != r.delivered {
		return nil, errInterrupted
	}
	r.pending = meta.NumPending
	return newEntry(meta.Sequence.Stream, meta.Timestamp, msg.Data()), nil
}

// check tells a quiet stream from a consumer that has vanished, or whose last
// messages were lost with a connection.
func (r *reader) check(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	info, err := r.Info(ctx)
	if err == nil && info.Delivered.Consumer != r.delivered {
		return errInterrupted
	}
	return err
}

func (r *reader) close() {
	if r.store.js.Conn().IsConnected() {
		ctx, cancel := context.WithTimeout(context.Background(), time.Second)
		defer cancel()
		_ = r.store.js.DeleteConsumer(ctx, r.store.stream, r.CachedInfo().Name) // or else it expires
	}
}

// read returns all that the stream holds of the sequences from..to, which are
// at most readSize.
func (s store) read(ctx context.Context, epoch int64, from, to uint64) ([]*entry, error) {
	r, err := s.open(ctx, epoch, from)
	if err != nil {
		return nil, err
	}
	defer r.close()
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	var entries []*entry
	for next := from; next <= to && r.pending > 0; {
		// FetchNoWait would give up after a second, which a busy server can miss.
		batch, err := r.Fetch(int(min(to-next+1, r.pending)), jetstream.FetchContext(ctx))
		if err != nil {
			return nil, err
		}
		before := next
		for msg := range batch.Messages() {
			e, err := r.take(msg)
			if err != nil {
				return nil, err
			}
			if next = e.sequence + 1; e.sequence <= to {
				entries = append(entries, e)
			}
		}
		if next == before {
			return nil, errors.Join(errInterrupted, batch.Error())
		}
	}
	return entries, nil
}
