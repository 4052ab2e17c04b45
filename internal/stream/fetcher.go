package stream

import (
	"context"
	"errors"

	"ctwatch/internal/tick"
)

// Batch is a run of a partition's committed records, in order.
type Batch struct {
	// Records is empty when there was nothing new, or nothing for a consumer.
	Records []Record
	// Next is the offset to resume from after these records. It also passes
	// what is never delivered: markers, aborted and compacted records.
	Next int64
	// End is where the partition's committed records ended when these were fetched.
	End int64
}

// Lag is how many offsets remain after this batch.
func (b *Batch) Lag() int64 { return max(b.End-b.Next, 0) }

// Fetcher reads one partition. It fetches the next records while its caller
// works on the last. It is for one goroutine.
type Fetcher struct {
	source  tick.Source
	results <-chan fetched
	stop    context.CancelFunc
	final   error // what ended the fetching

	frame   *buffer // holds the batches of walk
	walk    walk
	scratch *scratch
	batch   Batch
}

// Fetch starts reading a partition at an offset. With the id of its topic, it
// never reads another topic of that name; the zero id waives that.
func (c *Client) Fetch(source tick.Source, id TopicID, offset int64) *Fetcher {
	ctx, stop := context.WithCancel(context.Background())
	results := make(chan fetched)
	p := &puller{client: c, source: source, id: id, offset: offset, results: results}
	c.fetchers.Add(1)
	go func() {
		defer close(results)
		defer c.fetchers.Add(-1)
		p.run(ctx)
	}()
	return &Fetcher{source: source, results: results, stop: stop}
}

// Next returns the next records, which are valid until the next call. On a
// quiet partition it returns an empty batch twice a second.
//
// Nothing is lost when ctx ends, and Next may be called again. So it may after
// a *SkippedError, and after ErrUnavailable, which comes about once a second
// while an outage lasts. Any other error is final: an *OutOfRangeError, a
// *RecreatedError, ErrOldFormat, or the broker's refusal.
func (f *Fetcher) Next(ctx context.Context) (*Batch, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if len(f.walk.batches) == 0 {
		if err := f.receive(ctx); err != nil {
			return nil, err
		}
	}
	f.batch.Records = nil
	if from := f.walk.next; len(f.walk.batches) > 0 {
		if f.scratch == nil {
			f.scratch = scratchPool.Get().(*scratch)
		}
		if reject := f.walk.step(f.scratch); reject != nil {
			return nil, &SkippedError{Source: f.source, From: from, To: f.walk.next, Reject: reject}
		}
		f.batch.Records = f.scratch.records
	}
	f.batch.Next = f.walk.next
	return &f.batch, nil
}

func (f *Fetcher) receive(ctx context.Context) error {
	f.release()
	select {
	case <-ctx.Done():
		return ctx.Err()
	case result, ok := <-f.results:
		if !ok {
			return f.final
		}
		if result.err != nil {
			f.final = result.err
			return result.err
		}
		f.frame, f.walk, f.batch.End = result.frame, result.walk, result.end
		return nil
	}
}

func (f *Fetcher) release() {
	f.frame.release()
	f.scratch.release()
	f.frame, f.scratch, f.walk.batches = nil, nil, nil
}

// Close stops the fetching and ends the validity of the last batch.
func (f *Fetcher) Close() {
	f.stop()
	for result := range f.results {
		result.frame.release()
	}
	f.release()
	f.final = errors.New("the fetcher is closed")
}
