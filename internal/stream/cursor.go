package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/bits"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/segmentio/kafka-go"

	"ctwatch/internal/clock"
	"ctwatch/internal/retry"
	"ctwatch/internal/tick"
)

const (
	// fetchBudget is shared by a client's fetchers. Each holds about two
	// responses: one that is being read and one ahead.
	fetchBudget = 64 << 20
	leastFetch  = 32 << 10
	mostFetch   = 512 << 10
	// maxQueued bounds the small responses that wait for a reader.
	maxQueued = 8

	// quietOutage is how long fetches may fail before the caller hears of it.
	// A leader moves in less.
	quietOutage = 2 * time.Second
	// refetches is how often a damaged batch is asked for again, on a new
	// connection, in case the damage happened on the way.
	refetches = 3
)

// fetched is what a cursor hands to its Fetcher: batches, or an error.
type fetched struct {
	frame  *buffer
	walk   walk
	end    int64
	epochs []EpochStart
	err    error
}

// cursor is a Fetcher's position in the log. While all is well its leader's
// fetchLoop moves it, checking the batches' checksums; the Fetcher decompresses
// them. Its own goroutine finds that leader and deals with errors.
type cursor struct {
	client  *Client
	source  tick.Source
	id      TopicID
	results chan fetched
	queued  atomic.Int64                  // the bytes in results
	wake    atomic.Pointer[chan struct{}] // of its loop

	// The goroutine and a loop take turns with these.
	offset    int64
	validated int32         // the leader epoch under which offset was last checked
	suspect   bool          // the last batches that came ended in damage
	failures  int           // how often the batch at offset came damaged
	skipped   *SkippedError // damage that was passed, and may go on

	mu        sync.Mutex
	epochs    []EpochStart
	stable    int64     // the partition's end, as last told
	heard     time.Time // since when an answer is awaited
	answered  bool      // the last fetch worked
	throttled bool      // but said nothing, because of a quota
	failure   error     // or why it did not
}

// damage is a batch that cannot be read.
type damage struct {
	error
	next    int64 // where to go on
	refetch bool  // not yet
}

func (p *cursor) run(ctx context.Context) {
	var pause retry.Backoff
	for {
		from := p.offset
		err := p.follow(ctx)
		if p.offset > from {
			pause.Reset()
		}
		if damaged, ok := errors.AsType[*damage](err); ok {
			p.pass(ctx, damaged)
		} else if err != nil {
			p.reportSkipped(ctx)
			if err = p.diagnose(ctx, err); !errors.Is(err, ErrUnavailable) {
				p.send(ctx, fetched{err: err})
				return
			}
			p.client.Log().Debug().Stringer("source", p.source).Err(err).Msg("fetching again")
			p.setFailure(err)
			pause.Wait(ctx)
		}
		if ctx.Err() != nil {
			return
		}
	}
}

// follow has the partition's leader fetched from, until another leads or
// something fails.
func (p *cursor) follow(ctx context.Context) error {
	l, changed, err := p.leader()
	if err != nil {
		return err
	}
	p.id = l.topic
	if l.epoch != p.validated {
		end, err := p.client.intactOn(ctx, l, p.source, p.offset, p.epochs)
		if err != nil {
			return err
		} else if end < p.offset {
			return &OutOfRangeError{Source: p.source, Offset: p.offset, Range: Range{End: end}}
		}
		p.validated = l.epoch
	}
	s := p.client.subscribe(p, l)
	defer s.cancel()
	for current := l; current == l && err == nil; current, changed, err = p.leader() {
		select {
		case <-changed:
		case err = <-s.ended:
			return err
		case <-ctx.Done():
			return nil
		}
	}
	return nil
}

func (p *cursor) leader() (leader, <-chan struct{}, error) {
	// The epochs mean nothing in another topic, so its id is looked at first.
	if l, _, _ := p.client.cachedLeader(p.source, noEpoch); l.topic.Replaces(p.id) {
		return l, nil, &RecreatedError{Topic: p.source.Topic, Old: p.id, New: l.topic}
	}
	p.mu.Lock()
	seen := lastEpoch(p.epochs)
	p.mu.Unlock()
	l, changed, err := p.client.cachedLeader(p.source, seen)
	l.topic = cmp.Or(p.id, l.topic)
	return l, changed, err
}

// diagnose finds out what lies behind a failure.
func (p *cursor) diagnose(ctx context.Context, err error) error {
	_, recreated := errors.AsType[*RecreatedError](err)
	if _, cut := errors.AsType[*OutOfRangeError](err); cut || recreated {
		return err
	}
	lookup := p.client.refresh(ctx)
	l, _, believed := p.leader()
	switch {
	case lookup != nil && errors.Is(err, ErrUnavailable):
		return lookup
	case l.topic.Replaces(p.id):
		return believed
	case errors.Is(believed, errNoTopic):
		err = unavailable{errors.New("the topic no longer exists")}
	case errors.Is(err, kafka.OffsetOutOfRange):
		held, lookup := p.client.offsets(ctx, p.source, readUncommitted)
		if p.offset > held.End {
			lookup = cmp.Or(lookup, p.client.unconfirmed())
		}
		if lookup != nil {
			return lookup
		} else if p.offset < held.Start || p.offset > held.End {
			return &OutOfRangeError{Source: p.source, Offset: p.offset, Range: held}
		}
		err = unavailable{err} // a new leader that had not caught up
	case errors.Is(err, kafka.Unknown):
		err = unavailable{err} // a fault inside the broker; Java's consumer tries again too
	}
	return fmt.Errorf("%s: %w", p.source, err)
}

// hasRoom reports whether the reader is ready for another response.
func (p *cursor) hasRoom(fetchSize int32) bool {
	return len(p.results) < maxQueued && p.queued.Load() < int64(fetchSize/2)
}

// accept takes a broker's answer, under p.mu. If the offset moves, the batches'
// buffer has been passed on. Only the first partition of a response that has
// any batches is sure to get a whole one.
func (s *subscription) accept(answer *fetchAnswer, frame *buffer, first bool, now, mutedUntil time.Time) error {
	throttled := mutedUntil.After(now)
	if answer == nil && !throttled {
		return errLeftOut
	} else if answer != nil {
		if err := s.advance(answer, frame, first, throttled); err != nil {
			return err
		}
	}
	s.heard, s.answered, s.throttled, s.failure = now, true, answer == nil, nil
	if throttled {
		s.heard = mutedUntil
	}
	return nil
}

func (s *subscription) advance(answer *fetchAnswer, frame *buffer, first, throttled bool) error {
	err := codeError(answer.ErrorCode)
	// A broker that trips over a damaged header may give no better reason than "unknown".
	if errors.Is(err, kafka.InvalidMessage) || errors.Is(err, kafka.InvalidRecord) || s.suspect && errors.Is(err, kafka.Unknown) {
		return &damage{errors.New("the broker finds its log corrupt"), s.offset + 1, s.failures < refetches}
	} else if err != nil {
		return err
	}
	s.stable = answer.Stable
	if s.stable < 0 {
		s.stable = answer.HighWatermark // a broker without transactions
	}
	if frame == nil {
		if s.offset < s.stable && first && !throttled {
			// Slow remote storage looks like this, so it is no ground for skipping.
			return unavailable{fmt.Errorf("the broker gives nothing at offset %d, though its log goes on to %d", s.offset, s.stable)}
		}
		if len(s.epochs) == 0 && s.offset == answer.HighWatermark && s.leader.epoch != noEpoch {
			s.epochs = []EpochStart{{s.leader.epoch, s.offset}}
		}
		s.reportSkipped(context.Background()) // hasRoom has left room for it
		return nil
	}
	sound, next, err := soundPrefix(frame.data, s.offset, answer.HighWatermark)
	if errors.Is(err, errCutShort) && !first {
		return nil
	}
	s.suspect = err != nil
	switch {
	case next > s.offset: // damage after sound batches is left to the next fetch, which starts with it
	case errors.Is(err, ErrOldFormat):
		return fmt.Errorf("offset %d is in %w", s.offset, err)
	default:
		return &damage{err, pastDamage(frame.data, s.offset, answer.HighWatermark), s.failures < refetches}
	}
	slices.SortFunc(answer.Aborted, func(a, b abortedTransaction) int { return cmp.Compare(a.First, b.First) })
	s.epochs = withEpochsOf(s.epochs, sound, s.offset, s.leader.epoch)
	s.reportSkipped(context.Background())
	s.queued.Add(int64(len(frame.data)))
	s.results <- fetched{frame: frame, walk: walk{batches: sound, next: s.offset, aborted: answer.Aborted}, end: s.stable, epochs: s.epochs}
	s.offset, s.failures = next, 0
	return nil
}

func (p *cursor) reportSkipped(ctx context.Context) {
	if p.skipped != nil {
		p.send(ctx, fetched{err: p.skipped})
		p.skipped = nil
	}
}

func (p *cursor) send(ctx context.Context, result fetched) {
	select {
	case p.results <- result:
	case <-ctx.Done():
	}
}

// pass waits to ask again for a damaged batch, and in the end goes on after it.
// Steps through one damaged stretch are reported as one.
func (p *cursor) pass(ctx context.Context, d *damage) {
	p.failures++
	if d.refetch {
		p.client.Log().Warn().Stringer("source", p.source).Int64("offset", p.offset).Err(d).Msg("fetching a damaged batch again")
		clock.Sleep(ctx, time.Duration(p.failures)*50*time.Millisecond)
		return
	}
	if p.skipped == nil {
		p.skipped = &SkippedError{Source: p.source, From: p.offset, Reject: tick.Rejectf(tick.Corrupt, "%v", d)}
	}
	p.skipped.To = d.next
	if d.next > p.offset+1 {
		p.failures = 0 // what follows is another batch, with its own chances
		p.reportSkipped(ctx)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.offset, p.epochs = d.next, nil // a new epoch may have begun in there
}

func (p *cursor) setFailure(err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.answered, p.failure = false, err
}

// taken notes that the reader has taken a response, which may make room.
func (p *cursor) taken(frame *buffer) {
	if wake := p.wake.Load(); wake != nil {
		defer signal(*wake)
	}
	if frame == nil {
		return
	}
	p.queued.Add(-int64(len(frame.data)))
	p.mu.Lock()
	defer p.mu.Unlock()
	if now := time.Now(); now.After(p.heard) {
		p.heard = now // no answer was due while there was no room for one
	}
}

// whyIdle says why no records come: it fills in an empty batch, or gives the
// outage. It reports false if it cannot tell yet.
func (p *cursor) whyIdle(batch *Batch) (known bool, err error) {
	unconfirmed := p.client.unconfirmed()
	l, _, _ := p.client.cachedLeader(p.source, noEpoch)
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case len(p.results) > 0:
		return false, nil
	case time.Since(p.heard) > quietOutage && p.failure != nil:
		return true, p.failure
	case time.Since(p.heard) > quietOutage:
		return true, brokerError(context.Background(), cmp.Or(l.address, p.client.config.Brokers[0]), os.ErrDeadlineExceeded)
	}
	batch.End, batch.Epochs, batch.Throttled = p.stable, p.epochs, p.throttled
	return p.answered, unconfirmed
}

// fetchSize is a fetcher's share of the budget, as a power of two. A batch that
// is larger still comes whole.
func (c *Client) fetchSize() int32 {
	share := min(max(fetchBudget/2/max(c.fetchers.Load(), 1), leastFetch), mostFetch)
	return 1 << (bits.Len64(uint64(share)) - 1)
}
