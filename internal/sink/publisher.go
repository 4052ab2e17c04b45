package sink

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"ctwatch/internal/alert"
	"ctwatch/internal/tick"
)

// ErrNoFence means that alerts cannot be published safely, and that waiting
// will not change it.
var ErrNoFence = errors.New("cannot publish each alert once")

// CanFence fails if the server is known to be too old for a Publisher.
func (c *Conn) CanFence() error {
	if c.serverAtLeast(2, 11) {
		return nil
	}
	return fmt.Errorf("%w: NATS at %s is version %s, and 2.11 or later is needed", ErrNoFence, c.address, c.nats.ConnectedServerVersion())
}

// trustFor is how long a publisher relies on what it last saw of the stream.
// The fence makes a stale write fail, but plain subscribers would still see it.
const trustFor = 10 * time.Second

// Publisher stores the alerts of one partition, each once and in order.
//
// Every write names the partition's last alert in the stream, and the server
// refuses it if that is wrong. So an old owner, a resend after a lost reply and
// a restart all end the same way: the publisher reads the last alert, and holds
// back everything up to that alert's place. It is for one goroutine.
type Publisher struct {
	// LeaderEpoch, if set, gives Kafka's leader epoch of a record, or -1.
	LeaderEpoch func(offset int64) int32
	lastEpoch   string // the LeaderEpochHeader of the alert at mark, as Sync found it

	stream *Stream
	filter string // matches the partition's alerts
	owned  func(context.Context) error

	mark       Mark      // everything up to here is stored
	last       uint64    // the stream sequence of the partition's last alert, or 0
	seen       time.Time // when last was known to be right; zero after a failure
	run        uint64    // the run of the stream's tail that holds the last write
	careful    bool      // a write failed: send one alert, which cannot fail by halves
	features   features
	singleCost time.Duration // of the last write of one alert under the partition's fence
}

// Publisher returns a publisher that holds back alerts up to from, or up to
// the stream's last if that is later.
//
// owned must fail once another process has taken the partition. It covers the
// one case that the stream cannot: the other's alerts were purged or aged out.
func (s *Stream) Publisher(source tick.Source, from Mark, owned func(context.Context) error) *Publisher {
	return &Publisher{stream: s, filter: s.names.Prefix + "." + SourceToken(source) + ".>", owned: owned, mark: from}
}

// Mark returns how far alerts are known to be stored.
func (p *Publisher) Mark() Mark { return p.mark }

// LastLeaderEpoch returns, after Sync, the leader epoch of the record behind the
// alert at Mark, if the stream says.
func (p *Publisher) LastLeaderEpoch() (epoch int32, ok bool) {
	n, err := strconv.ParseUint(p.lastEpoch, 10, 31)
	return int32(n), err == nil
}

// Fenced reports whether the stream held an alert of the partition at the last look.
func (p *Publisher) Fenced() bool { return p.last != 0 }

// Sync reads how far the stream has got. Publish calls it when in doubt.
func (p *Publisher) Sync(ctx context.Context) error {
	conn := p.stream.conn
	stream, err := p.stream.open(ctx) // NATS may have come back without its store
	if err != nil {
		return err
	}
	if err := conn.CanFence(); err != nil {
		return err
	}
	config := stream.CachedInfo().Config
	p.features = features{chain: config.Replicas <= 1, batch: config.AllowAtomicPublish}
	last, err := conn.Last(ctx, config.Name, p.filter)
	if err != nil {
		return err
	}
	// Ownership is checked after the read. A new owner claims the partition
	// before it writes, so what was read cannot be a successor's.
	if err := p.owned(ctx); err != nil {
		return err
	}
	p.last, p.lastEpoch = 0, ""
	if last != nil {
		mark, err := parseMark(last.Header.Get(PositionHeader))
		if err != nil {
			return fmt.Errorf("%w: message %d of the stream %s, on %s: %w", ErrNoFence, last.Sequence, config.Name, last.Subject, err)
		}
		p.last = last.Sequence
		if mark.Epoch == p.mark.Epoch && mark.Compare(p.mark.Place) >= 0 {
			p.mark, p.lastEpoch = mark, last.Header.Get(LeaderEpochHeader)
		}
	}
	p.seen = time.Now()
	return nil
}

// Publish makes one write from the front of alerts, which are in order of
// place. It skips those that are stored already, and returns the ones it
// stored and the ones left. After an error, call it again with those left.
func (p *Publisher) Publish(ctx context.Context, alerts []alert.Alert) (stored, left []alert.Alert, err error) {
	if time.Since(p.seen) > trustFor {
		if err := p.Sync(ctx); err != nil {
			return nil, alerts, err
		}
	}
	for len(alerts) > 0 && alerts[0].Place().Compare(p.mark.Place) <= 0 {
		alerts = alerts[1:]
	}
	if len(alerts) == 0 {
		return nil, nil, nil
	}
	n, ack, err := p.write(ctx, alerts)
	p.careful = err != nil
	if err != nil {
		p.seen = time.Time{}
		return nil, alerts, fmt.Errorf("publishing alerts: %w", p.stream.conn.Explain(err))
	}
	if ack.Duplicate && n > 1 { // that says nothing of the alerts before the last
		p.seen, p.careful = time.Time{}, true
		return nil, alerts, nil
	}
	p.mark.Place = alerts[n-1].Place()
	if ack.Duplicate { // stored a moment ago, and removed since
		p.seen = time.Time{}
		return nil, alerts[n:], nil
	}
	p.last, p.seen = ack.Sequence, time.Now()
	return alerts[:n], alerts[n:], nil
}

// messages encodes as many alerts as one write may hold, and at most n.
func (p *Publisher) messages(alerts []alert.Alert, n int) []*nats.Msg {
	messages := make([]*nats.Msg, 0, min(n, len(alerts)))
	for size := 0; len(messages) < cap(messages) && size < maxWriteBytes; {
		a := &alerts[len(messages)]
		m := p.stream.message(a)
		m.Header.Set(PositionHeader, Mark{p.mark.Epoch, a.Place()}.header())
		if p.LeaderEpoch != nil {
			m.Header.Set(LeaderEpochHeader, strconv.Itoa(int(p.LeaderEpoch(a.Position.Offset))))
		}
		messages, size = append(messages, m), size+len(m.Data)
	}
	return messages
}

// Refused reports whether a write failed because the stream was not as its
// writer expected.
func Refused(err error) bool {
	api, ok := errors.AsType[*jetstream.APIError](err)
	return ok && slices.Contains(refusals, api.ErrorCode)
}

var refusals = []jetstream.ErrorCode{
	10070, // wrong last id
	10071, // wrong last sequence
	10158, // a message with this id is being replicated
	10164, // a message under this fence is being replicated
	10201, // a batch repeats a stored id
}
