package live

import (
	"context"
	"slices"

	"ctwatch/internal/stream"
)

// findDivergence asks Kafka whether the log still holds what was read of it, up
// to the checkpoint or to the stream's last alert. If not, it says where it was
// cut back. Afterwards no leader is believed that is older than those records.
func (p *partition) findDivergence(ctx context.Context, at *position) (*stream.OutOfRangeError, error) {
	if unknown := (stream.TopicID{}).String(); at.TopicID != at.topic.ID.String() && at.TopicID != unknown {
		return nil, nil // the epochs are another topic's
	}
	next, epochs := at.Next, stream.EpochsUpTo(at.LeaderEpochs, at.Next)
	if epoch, ok := at.publisher.LastLeaderEpoch(); ok && at.Published.Offset >= next {
		next = at.Published.Offset + 1
		if epoch > stream.EpochAt(epochs, next) {
			epochs = append(slices.Clip(epochs), stream.EpochStart{Epoch: epoch, Offset: at.Published.Offset})
		}
	}
	end, err := p.config.Kafka.Intact(ctx, p.source, next, epochs)
	if err != nil || end == next {
		return nil, err
	}
	return &stream.OutOfRangeError{Source: p.source, Offset: next, Range: stream.Range{End: end}}, nil
}
