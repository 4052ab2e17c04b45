package stream

import (
	"context"
	"fmt"
	"time"

	"github.com/segmentio/kafka-go/protocol/listoffsets"

	"ctwatch/internal/tick"
)

// Range is the offsets from Start up to but excluding End.
type Range struct{ Start, End int64 }

// Isolation levels, and the times that stand for a log's ends.
const (
	readUncommitted, readCommitted = 0, 1
	latest, earliest               = -1, -2
)

// Offsets returns what can be read of a partition now. It ends before the
// first transaction that is still open.
func (c *Client) Offsets(ctx context.Context, source tick.Source) (Range, error) {
	return c.offsets(ctx, source, readCommitted)
}

// HighWatermark returns where a partition ends if open transactions count too.
func (c *Client) HighWatermark(ctx context.Context, source tick.Source) (int64, error) {
	return c.listOffset(ctx, source, latest, readUncommitted)
}

func (c *Client) offsets(ctx context.Context, source tick.Source, isolation int8) (r Range, err error) {
	r.Start, err = c.listOffset(ctx, source, earliest, isolation)
	if err == nil {
		r.End, err = c.listOffset(ctx, source, latest, isolation)
	}
	return r, err
}

// OffsetAt returns the offset of the first record whose timestamp is t or
// later, or the partition's end if there is none.
func (c *Client) OffsetAt(ctx context.Context, source tick.Source, t time.Time) (int64, error) {
	// Asked first, so that a record written between the two is not passed over.
	end, err := c.listOffset(ctx, source, latest, readCommitted)
	if err != nil {
		return 0, err
	}
	// Timestamps are whole milliseconds, so round up.
	offset, err := c.listOffset(ctx, source, max(t.Add(time.Millisecond-1).UnixMilli(), 0), readCommitted)
	if offset < 0 {
		offset = end
	}
	return offset, err
}

func (c *Client) listOffset(ctx context.Context, source tick.Source, at int64, isolation int8) (offset int64, err error) {
	err = c.withLeader(ctx, source, noEpoch, func(l leader) error {
		response, err := ask[*listoffsets.Response](ctx, c, route{l.address, forRequests}, &listoffsets.Request{
			ReplicaID: none, IsolationLevel: isolation, Topics: []listoffsets.RequestTopic{{
				Topic:      source.Topic,
				Partitions: []listoffsets.RequestPartition{{Partition: int32(source.Partition), CurrentLeaderEpoch: l.epoch, Timestamp: at}},
			}},
		})
		if err != nil {
			return err
		}
		if len(response.Topics) == 0 || len(response.Topics[0].Partitions) == 0 {
			return errLeftOut
		}
		answer := response.Topics[0].Partitions[0]
		offset = answer.Offset
		return codeError(answer.ErrorCode)
	})
	if err != nil {
		return 0, fmt.Errorf("%s: reading offsets: %w", source, err)
	}
	return offset, nil
}
