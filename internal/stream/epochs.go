package stream

import (
	"context"
	"fmt"
	"slices"

	"github.com/segmentio/kafka-go/protocol"

	"ctwatch/internal/tick"
)

// maxEpochs is how many of a partition's leader epochs are remembered.
const maxEpochs = 8

// EpochStart is the first offset that was read under a leader epoch. A list of
// them, oldest first, tells the log that was read from one that has since lost
// its end and grown again (KIP-320). Such a list is never changed in place.
type EpochStart struct {
	Epoch  int32 `json:"epoch"`
	Offset int64 `json:"offset"`
}

// EpochsUpTo drops the epochs that start after an offset.
func EpochsUpTo(epochs []EpochStart, offset int64) []EpochStart {
	for len(epochs) > 0 && epochs[len(epochs)-1].Offset > offset {
		epochs = epochs[:len(epochs)-1]
	}
	return epochs
}

// EpochAt returns the leader epoch of the record at an offset, or -1.
func EpochAt(epochs []EpochStart, offset int64) int32 { return lastEpoch(EpochsUpTo(epochs, offset)) }

func lastEpoch(epochs []EpochStart) int32 {
	if len(epochs) == 0 {
		return noEpoch
	}
	return epochs[len(epochs)-1].Epoch
}

// withEpochsOf adds the epochs of sound batches that were fetched from offset.
// No checksum covers a batch's epoch, so one that cannot be right is ignored.
func withEpochsOf(epochs []EpochStart, batches []byte, offset int64, current int32) []EpochStart {
	epochs = EpochsUpTo(epochs, offset-1) // one that starts here was only expected
	for b := rawBatch(batches); len(b) > 0 && lastEpoch(epochs) < current; b = b[b.size():] {
		if epoch := int32(b.int32(atEpoch)); epoch > lastEpoch(epochs) && epoch <= current {
			kept := epochs[max(len(epochs)+1-maxEpochs, 0):]
			epochs = append(slices.Clip(kept), EpochStart{epoch, offset})
		}
		offset = max(offset, b.offsets().End)
	}
	return epochs
}

// Intact returns how far a partition still holds what was read of it up to next,
// under those epochs: next itself, or the offset at which the log diverged. It
// waits for a leader that is no older than the epochs.
func (c *Client) Intact(ctx context.Context, source tick.Source, next int64, epochs []EpochStart) (end int64, err error) {
	err = c.withLeader(ctx, source, lastEpoch(epochs), func(l leader) error {
		end, err = c.intactOn(ctx, l, source, next, epochs)
		return err
	})
	if err != nil {
		return 0, fmt.Errorf("%s: comparing leader epochs: %w", source, err)
	}
	return end, nil
}

func (c *Client) intactOn(ctx context.Context, l leader, source tick.Source, next int64, epochs []EpochStart) (int64, error) {
	epochs = EpochsUpTo(epochs, next)
	if len(epochs) == 0 || l.epoch == noEpoch || l.epoch == lastEpoch(epochs) {
		return next, nil
	}
	asked := min(lastEpoch(epochs), l.epoch)
	var response *epochEndResponse
	err := c.pool(route{l.address, forRequests}).use(ctx, ctx, func(ctx context.Context, cn *conn) (err error) {
		if cn.supports(protocol.OffsetForLeaderEpoch) {
			response, err = call[*epochEndResponse](ctx, cn, &epochEndRequest{Replica: none, Topics: []epochEndTopic{{
				source.Topic, []epochEndPartition{{Partition: int32(source.Partition), LeaderEpoch: l.epoch, Epoch: asked}},
			}}})
		}
		return err
	})
	if response == nil {
		return next, err
	}
	if len(response.Topics) == 0 || len(response.Topics[0].Partitions) == 0 {
		return 0, errLeftOut
	}
	answer := response.Topics[0].Partitions[0]
	if answer.ErrorCode != 0 || answer.Epoch < 0 || answer.Epoch > asked {
		return next, codeError(answer.ErrorCode) // with no error, the broker cannot tell
	}
	// The answer is about the last epoch that both logs have. They part where it
	// ends in either.
	end := min(next, answer.End)
	if i := slices.IndexFunc(epochs, func(e EpochStart) bool { return e.Epoch > answer.Epoch }); i >= 0 {
		end = min(end, epochs[i].Offset)
	}
	return end, nil
}
