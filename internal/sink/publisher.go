package sink

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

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
	// Stray, if set, is told of a message among the partition's that is no alert.
	Stray func(subject string, sequence uint64)
	// Lost, if set, is told that NATS has lost the alerts that it acknowledged
	// after one place, up to another.
	Lost func(after, upTo alert.Place)

	lastEpoch string // the LeaderEpochHeader of the alert at mark, as Sync found it

	stream *Stream
	prefix string // of the subjects of the partition's alerts
	filter string // matches them
	owned  func(context.Context) error

	mark       Mark      // everything up to here is stored
	last       uint64    // the stream sequence of the partition's last message, or 0
	lastAlert  uint64    // that of its last alert: the same, unless strays follow
	end        uint64    // the stream's last sequence, at the last Sync or write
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
	prefix := s.names.Prefix + "." + SourceToken(source) + "."
	return &Publisher{stream: s, prefix: prefix, filter: prefix + ">", owned: owned, mark: from}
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
func (p *Publisher) Fenced() bool { return p.lastAlert != 0 }

// Sync reads how far the stream has got. Publish calls it when in doubt.
func (p *Publisher) Sync(ctx context.Context) error {
	info, err := p.stream.open(ctx) // NATS may have come back without its store
	if err != nil {
		return err
	}
	if err := p.stream.conn.CanFence(); err != nil {
		return err
	}
	p.features = features{chain: info.Config.Replicas <= 1, batch: info.Config.AllowAtomicPublish}
	last, found, err := p.readLast(ctx)
	if err != nil {
		return err
	}
	// Ownership is checked after the read. A new owner claims the partition
	// before it writes, so what was read cannot be a successor's.
	if err := p.owned(ctx); err != nil {
		return err
	}
	if err := p.checkLoss(ctx, found); err != nil {
		return err
	}
	p.last, p.lastAlert, p.lastEpoch, p.end = last, found.sequence, "", info.State.LastSeq
	if found.sequence != 0 && found.Epoch == p.mark.Epoch && found.Compare(p.mark.Place) >= 0 {
		p.mark, p.lastEpoch = found.Mark, found.leaderEpoch
	}
	p.seen = time.Now()
	return nil
}

// storedMark is an alert of the stream. Its zero value is none.
type storedMark struct {
	Mark
	sequence    uint64
	leaderEpoch string
}

// readLast returns the sequence of the partition's last message, which writes
// must name, and its last alert. Others may have published after that.
func (p *Publisher) readLast(ctx context.Context) (last uint64, found storedMark, err error) {
	conn, name := p.stream.conn, p.stream.names.Stream
	m, err := conn.Last(ctx, name, p.filter)
	for ; m != nil; m, err = conn.Before(ctx, name, p.filter, m.Sequence) {
		last = max(last, m.Sequence)
		header := m.Header.Get(PositionHeader)
		switch mark, err := parseMark(header); {
		case err == nil:
			return last, storedMark{mark, m.Sequence, m.Header.Get(LeaderEpochHeader)}, nil
		case newerMark.MatchString(header):
			return 0, found, fmt.Errorf("%w: message %d of the stream %s, on %s: %w", ErrNoFence, m.Sequence, name, m.Subject, err)
		case m.Sequence == last && last != p.last && p.Stray != nil:
			p.Stray(m.Subject, last)
		}
	}
	return last, found, err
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
	if p.stream.learnBatchLimit(err, n) {
		return nil, alerts, nil
	}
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
	p.last, p.lastAlert, p.end, p.seen = ack.Sequence, ack.Sequence, ack.Sequence, time.Now()
	return alerts[:n], alerts[n:], nil
}
