package recorded

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"ctwatch/internal/intake"
	"ctwatch/internal/stream"
	"ctwatch/internal/tick"
)

// chunkTicks is about how many ticks pass between goroutines at once.
const chunkTicks = 1024

// chunk is a run of one partition's ticks that owns their symbols.
type chunk struct {
	tick.Batch
	symbols []byte
}

func (c *chunk) reset() { c.Ticks, c.At, c.symbols = c.Ticks[:0], c.At[:0], c.symbols[:0] }

func (c *chunk) add(ticks []tick.Tick, source *tick.Source, record *stream.Record) {
	for i, t := range ticks {
		start := len(c.symbols)
		c.symbols = append(c.symbols, t.Symbol...)
		t.Symbol = c.symbols[start:len(c.symbols):len(c.symbols)]
		c.Ticks = append(c.Ticks, t)
		c.At = append(c.At, tick.Position{Source: source, Offset: record.Offset, Index: i, Logged: record.Logged})
	}
}

// partition fetches and decodes one range of offsets on a goroutine of its own.
type partition struct {
	*offsetRange
	intake *intake.Partition
	passed *atomic.Int64 // offsets dealt with, over all partitions

	// Two chunks go round: one is filled while the other is merged.
	full  chan *chunk // closed at the end
	empty chan *chunk
	chunk *chunk
}

func newPartition(s *offsetRange, in *intake.Intake, passed *atomic.Int64) *partition {
	p := &partition{
		offsetRange: s, intake: in.Partition(&s.source), passed: passed,
		full: make(chan *chunk, 2), empty: make(chan *chunk, 2), chunk: new(chunk),
	}
	p.empty <- new(chunk)
	return p
}

func (p *partition) read(ctx context.Context, client *stream.Client) error {
	fetcher := client.Fetch(p.source, p.id, p.Start)
	defer fetcher.Close()
	for at, moved := p.Start, time.Now(); at < p.End; {
		next, throttled, err := p.step(ctx, fetcher)
		switch {
		case err != nil && !errors.Is(err, stream.ErrUnavailable):
			return err
		case next > at:
			next = min(next, p.End)
			p.passed.Add(next - at)
			at, moved = next, time.Now()
		case throttled:
			moved = time.Now()
		case time.Since(moved) > client.Patience():
			return cmp.Or(err, fmt.Errorf("%s: the log now ends at offset %d; it went on to %d", p.source, at, p.End))
		}
	}
	if len(p.chunk.Ticks) > 0 {
		p.full <- p.chunk
	}
	close(p.full)
	return nil
}

// step takes in one batch and returns the offset after it.
func (p *partition) step(ctx context.Context, fetcher *stream.Fetcher) (next int64, throttled bool, err error) {
	batch, err := fetcher.Next(ctx)
	if skipped, ok := errors.AsType[*stream.SkippedError](err); ok {
		return skipped.To, false, p.intake.Reject(ctx, intake.Record{Offset: skipped.From}, tick.Rejectf(skipped.Reject.Cause, "%v", skipped))
	} else if err != nil {
		return 0, false, err
	}
	for i := range batch.Records {
		record := &batch.Records[i]
		if record.Offset >= p.End {
			break
		}
		ticks, err := p.intake.Ticks(ctx, (*intake.Record)(record))
		if err != nil {
			return 0, false, err
		}
		p.chunk.add(ticks, &p.source, record)
		if len(p.chunk.Ticks) >= chunkTicks {
			if err := p.handOver(ctx); err != nil {
				return 0, false, err
			}
		}
	}
	return batch.Next, batch.Throttled, nil
}

func (p *partition) handOver(ctx context.Context) error {
	p.full <- p.chunk
	select {
	case p.chunk = <-p.empty:
		p.chunk.reset()
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
