// Package recorded reads a period of Kafka topics as a finite input. It joins
// no group and commits nothing.
//
// Partitions are fetched and decoded in parallel. Each keeps its log order;
// among them the earliest tick comes first, and on a tie the first partition,
// so the result does not depend on which fetch was quicker.
package recorded

import (
	"container/heap"
	"context"
	"errors"
	"io"
	"sync"
	"sync/atomic"

	"ctwatch/internal/intake"
	"ctwatch/internal/stream"
	"ctwatch/internal/tick"
)

// Options say what to read. Nothing written after Open is read.
type Options struct {
	Topics []string // names or patterns
	// From is included and To is not.
	From, To Bound
	// Last, if positive, keeps only so many offsets from the end of the
	// period, shared evenly among the partitions that have them.
	Last int64
}

// Reader is a tick.Reader over topics.
type Reader struct {
	running context.Context // its cause is the first failure
	stop    context.CancelCauseFunc
	readers sync.WaitGroup
	passed  atomic.Int64
	total   int64

	heads   heads   // the partitions that have a tick at hand
	drained []*head // those that must be given their next chunk first
	merged  tick.Batch
}

// head is the merge's place in one partition.
type head struct {
	time      int64 // of the tick at index
	rank      int
	index     int
	chunk     *chunk
	partition *partition
}

// Open fixes what to read and starts reading. Close the Reader before the client.
func Open(ctx context.Context, client *stream.Client, in *intake.Intake, options Options) (*Reader, error) {
	ranges, err := plan(ctx, client, options)
	if err != nil {
		return nil, err
	}
	r := &Reader{}
	r.running, r.stop = context.WithCancelCause(context.WithoutCancel(ctx))
	for rank, s := range ranges {
		if s.size() == 0 {
			continue
		}
		p := newPartition(s, in, &r.passed)
		r.total += s.size()
		r.drained = append(r.drained, &head{rank: rank, partition: p})
		r.readers.Go(func() {
			if err := p.read(r.running, client); err != nil {
				r.stop(err)
			}
		})
	}
	return r, nil
}

// Progress says how many of the offsets have been dealt with. Any goroutine may call it.
func (r *Reader) Progress() (done, total int64) { return r.passed.Load(), r.total }

// Next implements tick.Reader.
func (r *Reader) Next(ctx context.Context) (*tick.Batch, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	for len(r.drained) > 0 {
		if err := r.refill(ctx, r.drained[0]); err != nil {
			return nil, err
		}
		r.drained = r.drained[1:]
	}
	if len(r.heads) == 0 {
		return nil, io.EOF
	}
	r.merge()
	return &r.merged, nil
}

// refill puts h on the heap with its next chunk, unless its partition has ended.
func (r *Reader) refill(ctx context.Context, h *head) error {
	if h.chunk != nil {
		h.partition.empty <- h.chunk
		h.chunk = nil
	}
	select {
	case h.chunk = <-h.partition.full:
	case <-ctx.Done():
		return ctx.Err()
	case <-r.running.Done():
		return context.Cause(r.running)
	}
	if h.chunk != nil {
		h.index, h.time = 0, h.chunk.Ticks[0].Time
		heap.Push(&r.heads, h)
	}
	return nil
}

// merge takes ticks until the batch is full or a chunk runs out. That chunk
// holds symbols of the batch, so it goes back only at the next call.
func (r *Reader) merge() {
	ticks, at := r.merged.Ticks[:0], r.merged.At[:0]
	for len(ticks) < chunkTicks {
		h := r.heads[0]
		ticks, at = append(ticks, h.chunk.Ticks[h.index]), append(at, h.chunk.At[h.index])
		h.index++
		if h.index == len(h.chunk.Ticks) {
			r.drained = append(r.drained, heap.Pop(&r.heads).(*head))
			break
		}
		h.time = h.chunk.Ticks[h.index].Time
		heap.Fix(&r.heads, 0)
	}
	r.merged = tick.Batch{Ticks: ticks, At: at}
}

// Close stops the reading.
func (r *Reader) Close() error {
	r.stop(errors.New("the topic reader is closed"))
	r.readers.Wait()
	return nil
}

// heads implements heap.Interface.
type heads []*head

func (h heads) Len() int      { return len(h) }
func (h heads) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h *heads) Push(x any)   { *h = append(*h, x.(*head)) }

func (h heads) Less(i, j int) bool {
	return h[i].time < h[j].time || h[i].time == h[j].time && h[i].rank < h[j].rank
}

func (h *heads) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
