package stream

import (
	"context"
	"errors"
	"fmt"
	"math/bits"
	"time"

	"github.com/segmentio/kafka-go"

	"ctwatch/internal/clock"
	"ctwatch/internal/retry"
	"ctwatch/internal/tick"
)

const (
	// fetchBudget is shared by a client's fetchers. Each holds two responses:
	// one that is being read and one ahead.
	fetchBudget = 64 << 20
	leastFetch  = 32 << 10
	mostFetch   = 512 << 10

	// idleWait is how long a broker may hold a fetch that finds nothing. It
	// answers as soon as there is a record, so this adds no latency.
	idleWait = 500 * time.Millisecond
	// quietOutage is how long fetches may fail before the caller hears of it.
	// A leader moves in less.
	quietOutage = 2 * time.Second
	// refetches is how often a damaged batch is asked for again, on a new
	// connection, in case the damage happened on the way.
	refetches = 3
)

// fetched is what a puller hands to its Fetcher: batches, or an error.
type fetched struct {
	frame *buffer
	walk  walk
	end   int64
	err   error
}

// puller is the goroutine of a Fetcher. It talks to the leader and checks the
// batches' checksums; the Fetcher decompresses them.
type puller struct {
	client  *Client
	source  tick.Source
	id      TopicID
	offset  int64
	results chan<- fetched

	conn     *conn
	request  writer
	stable   int64         // the partition's end, as last told
	suspect  bool          // the last batches that came ended in damage
	failures int           // how often the batch at offset came damaged
	skipped  *SkippedError // damage that was passed, and may go on
}

func (p *puller) run(ctx context.Context) {
	defer p.disconnect()
	var pause retry.Backoff
	for worked := time.Now(); ctx.Err() == nil; {
		err := p.pull(ctx)
		if err == nil {
			worked = time.Now()
			pause.Reset()
			continue
		}
		p.disconnect()
		p.reportSkipped(ctx)
		err = p.diagnose(ctx, err)
		if !errors.Is(err, ErrUnavailable) {
			p.send(ctx, fetched{err: err})
			return
		}
		p.client.Log().Debug().Err(err).Msg("fetching again")
		if time.Since(worked) > quietOutage {
			p.send(ctx, fetched{err: err})
		}
		pause.Wait(ctx)
	}
}

func (p *puller) send(ctx context.Context, result fetched) {
	select {
	case p.results <- result:
	case <-ctx.Done():
	}
}

func (p *puller) disconnect() {
	if p.conn != nil {
		p.conn.close()
		p.conn = nil
	}
}

// pull makes one fetch and hands over what it brings.
func (p *puller) pull(ctx context.Context) error {
	if p.conn == nil {
		leader, err := p.client.leader(ctx, p.source)
		if err != nil {
			return err
		}
		if p.conn, err = dial(ctx, &p.client.config, leader); err != nil {
			return err
		}
	}
	frame, answer, err := p.fetch(ctx)
	// A broker that trips over a damaged header may give no better reason than "unknown".
	if errors.Is(err, kafka.InvalidMessage) || errors.Is(err, kafka.InvalidRecord) || p.suspect && errors.Is(err, kafka.Unknown) {
		return p.damaged(ctx, errors.New("the broker finds its log corrupt"), p.offset+1)
	} else if err != nil {
		return err
	}
	sound, next, err := soundPrefix(answer.batches, p.offset, answer.highWatermark)
	if len(answer.batches) > 0 {
		p.suspect = err != nil
	}
	// Damage after sound batches is left to the next fetch, which starts with it.
	if err != nil && next == p.offset {
		defer frame.release()
		if errors.Is(err, ErrOldFormat) {
			return fmt.Errorf("offset %d is in %w", p.offset, err)
		}
		return p.damaged(ctx, err, pastDamage(answer.batches, p.offset, answer.highWatermark))
	}
	p.reportSkipped(ctx)
	if next == p.offset && next < answer.stable && answer.throttle == 0 {
		// Slow remote storage looks like this, so it is no ground for skipping.
		frame.release()
		return unavailable{fmt.Errorf("the broker gives nothing at offset %d, though its log goes on to %d", next, answer.stable)}
	}
	p.send(ctx, fetched{frame: frame, walk: walk{batches: sound, next: p.offset, aborted: answer.aborted}, end: answer.stable})
	p.offset, p.failures = next, 0
	if answer.throttle > 0 {
		clock.Sleep(ctx, answer.throttle)
	}
	return nil
}

// damaged asks again for the batch at p.offset, and in the end goes on at next.
// Steps through one damaged stretch are reported as one.
func (p *puller) damaged(ctx context.Context, cause error, next int64) error {
	if p.failures++; p.failures <= refetches {
		p.client.Log().Warn().Stringer("source", p.source).Int64("offset", p.offset).Err(cause).Msg("fetching a damaged batch again")
		p.disconnect()
		clock.Sleep(ctx, time.Duration(p.failures)*50*time.Millisecond)
		return nil
	}
	if p.skipped == nil {
		p.skipped = &SkippedError{Source: p.source, From: p.offset, Reject: tick.Rejectf(tick.Corrupt, "%v", cause)}
	}
	if p.skipped.To = next; next > p.offset+1 {
		p.failures = 0 // what follows is another batch, with its own chances
		p.reportSkipped(ctx)
	}
	p.offset = next
	return nil
}

func (p *puller) reportSkipped(ctx context.Context) {
	if p.skipped != nil {
		p.send(ctx, fetched{err: p.skipped})
		p.skipped = nil
	}
}

// diagnose finds out what lies behind a failed fetch.
func (p *puller) diagnose(ctx context.Context, err error) error {
	if _, refused := errors.AsType[refusal](err); refused {
		id, lookup := p.client.topicID(ctx, p.source.Topic)
		if lookup == nil && id.Replaces(p.id) {
			return &RecreatedError{Topic: p.source.Topic, Old: p.id, New: id}
		}
		if errors.Is(lookup, kafka.UnknownTopicOrPartition) {
			return unavailable{fmt.Errorf("%s: the topic no longer exists", p.source)}
		}
	}
	if errors.Is(err, kafka.OffsetOutOfRange) {
		held, lookup := p.client.offsets(ctx, p.source, readUncommitted)
		if lookup != nil {
			return lookup
		}
		if p.offset < held.Start || p.offset > held.End {
			return &OutOfRangeError{Source: p.source, Offset: p.offset, Range: held}
		}
		err = unavailable{err} // a new leader that had not caught up
	}
	if errors.Is(err, kafka.Unknown) {
		err = unavailable{err} // a fault inside the broker; Java's consumer tries again too
	}
	return fmt.Errorf("%s: %w", p.source, err)
}

// fetchSize is this fetcher's share of the budget, as a power of two. A batch
// that is larger still comes whole.
func (p *puller) fetchSize() int32 {
	share := min(max(fetchBudget/2/p.client.fetchers.Load(), leastFetch), mostFetch)
	return 1 << (bits.Len64(uint64(share)) - 1)
}
