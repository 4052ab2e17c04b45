package stream

import (
	"context"
	"errors"
	"time"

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
	// Throttled says that the broker held back its answer for a quota, so that
	// End is old or unknown.
	Throttled bool
	// Epochs goes with any offset up to Next, to resume from it.
	Epochs []EpochStart
}

// Lag is how many offsets remain after this batch.
func (b *Batch) Lag() int64 { return max(b.End-b.Next, 0) }

// Fetcher reads one partition. It fetches the next records while its caller
// works on the last. It is for one goroutine.
type Fetcher struct {
	cursor *cursor
	stop   context.CancelFunc
	idle   *time.Ticker
	final  error // what ended the fetching

	frame   *buffer // holds the batches of walk
	walk    walk
	scratch *scratch
	batch   Batch
}

// Fetch starts reading a partition at an offset. It never reads another topic
// than the one of that id, or with the zero id than the one that it finds. Given
// the epochs of what was read before, it notices if the log has lost any of that.
func (c *Client) Fetch(source tick.Source, id TopicID, offset int64, epochs ...EpochStart) *Fetcher {
	ctx, stop := context.WithCancel(c.open)
	p := &cursor{
		client: c, source: source, id: id, results: make(chan fetched, maxQueued+1),
		offset: offset, epochs: EpochsUpTo(epochs, offset), validated: noEpoch, heard: time.Now(),
	}
	c.addReader(source.Topic, 1)
	go func() {
		defer close(p.results)
		defer c.addReader(source.Topic, -1)
		p.run(ctx)
	}()
	return &Fetcher{cursor: p, stop: stop, idle: time.NewTicker(idleWait), walk: walk{next: offset}}
}

var errClosed = errors.New("the fetcher is closed")

// Next returns the next records, which are valid until the next call. On a
// quiet partition it returns an empty batch twice a second.
//
// Nothing is lost when ctx ends, and Next may be called again. So it may after
// a *SkippedError, and after ErrUnavailable, which comes twice a second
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
			return nil, &SkippedError{Source: f.cursor.source, From: from, To: f.walk.next, Reject: reject}
		}
		f.batch.Records = f.scratch.records
	}
	f.batch.Next = f.walk.next
	return &f.batch, nil
}

func (f *Fetcher) receive(ctx context.Context) error {
	f.release()
	for f.final == nil {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case result, ok := <-f.cursor.results:
			if !ok {
				return errClosed
			}
			return f.take(result)
		case <-f.idle.C:
			if known, err := f.cursor.whyIdle(&f.batch); known {
				return err
			}
		}
	}
	return f.final
}

func (f *Fetcher) take(result fetched) error {
	f.cursor.taken(result.frame)
	if skipped, ok := errors.AsType[*SkippedError](result.err); ok {
		f.walk.next = skipped.To
	} else if result.err != nil {
		f.final = result.err
	} else {
		f.frame, f.walk, f.batch = result.frame, result.walk, Batch{End: result.end, Epochs: result.epochs}
	}
	return result.err
}

func (f *Fetcher) release() {
	f.frame.release()
	f.scratch.release()
	f.frame, f.scratch, f.walk.batches = nil, nil, nil
}

// Close stops the fetching and ends the validity of the last batch.
func (f *Fetcher) Close() {
	f.stop()
	f.idle.Stop()
	for result := range f.cursor.results {
		result.frame.release()
	}
	f.release()
	f.final = errClosed
}
