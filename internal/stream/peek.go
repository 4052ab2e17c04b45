package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"ctwatch/internal/tick"
)

// Excerpt is the batches that one fetch gave. Its Records must be called once.
type Excerpt struct {
	// Bytes is its size as it was sent.
	Bytes int
	frame *buffer
	walk  walk
}

// Peek fetches about maxBytes of a partition once, from the start of the batch
// that holds an offset. It has connections of its own, so it never holds up a
// Fetcher or a commit. A batch that is larger still comes whole.
func (c *Client) Peek(ctx context.Context, source tick.Source, offset int64, maxBytes int32) (excerpt *Excerpt, err error) {
	err = c.withLeader(ctx, source, noEpoch, func(l leader) error {
		response, err := ask[*fetchResponse](ctx, c, route{l.address, forPeeks}, &fetchRequest{
			Replica: none, MaxBytes: maxBytes, Isolation: readCommitted, SessionEpoch: none,
			Topics: []fetchTopic{{source.Topic, wireID(l.topic), []fetchPartition{{
				Partition: int32(source.Partition), LeaderEpoch: l.epoch, Offset: offset, LastEpoch: none, LogStart: none, MaxBytes: maxBytes,
			}}}},
		})
		switch {
		case err != nil:
			return err
		case response.ErrorCode != 0:
			return codeError(response.ErrorCode)
		case len(response.Topics) == 0 || len(response.Topics[0].Partitions) == 0:
			return errLeftOut
		}
		excerpt, err = newExcerpt(&response.Topics[0].Partitions[0], offset)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("%s: reading at offset %d: %w", source, offset, err)
	}
	return excerpt, nil
}

func newExcerpt(answer *fetchAnswer, offset int64) (*Excerpt, error) {
	frame := cmp.Or(answer.Batches.buffer, answer.CompactBatches.buffer)
	if frame == nil {
		return nil, cmp.Or(codeError(answer.ErrorCode), errors.New("the broker gives nothing"))
	}
	sound, next, err := soundPrefix(frame.data, offset, answer.HighWatermark)
	if next == offset {
		frame.release()
		return nil, err
	}
	slices.SortFunc(answer.Aborted, func(a, b abortedTransaction) int { return cmp.Compare(a.First, b.First) })
	start := min(offset, rawBatch(sound).offsets().Start)
	return &Excerpt{len(frame.data), frame, walk{batches: sound, next: start, aborted: answer.Aborted}}, nil
}

// Records passes the committed records to visit, a run at a time, for as long as
// that returns true, and returns the offsets that those runs cover. A run is
// valid during the call. A batch that cannot be read gives none.
func (e *Excerpt) Records(visit func([]Record) bool) Range {
	s, start := scratchPool.Get().(*scratch), e.walk.next
	defer s.release()
	defer e.frame.release()
	for len(e.walk.batches) > 0 {
		if e.walk.step(s) == nil && !visit(s.records) {
			break
		}
	}
	return Range{start, e.walk.next}
}
