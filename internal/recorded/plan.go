package recorded

import (
	"cmp"
	"context"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"ctwatch/internal/stream"
	"ctwatch/internal/tick"
)

func (b Bound) resolve(ctx context.Context, client *stream.Client, source tick.Source, end int64) (int64, error) {
	switch b.kind {
	case byOffset:
		return b.at, nil
	case byTime:
		return client.OffsetAt(ctx, source, time.Unix(0, b.at))
	}
	return end, nil
}

// offsetRange is the offsets to read of one partition.
type offsetRange struct {
	source tick.Source
	id     stream.TopicID
	stream.Range
}

func (s *offsetRange) size() int64 { return s.End - s.Start }

// plan fixes the ranges, in the order of the topics and their partitions.
func plan(ctx context.Context, client *stream.Client, options Options) ([]*offsetRange, error) {
	topics, err := client.ExpandTopics(ctx, options.Topics)
	if err != nil {
		return nil, err
	}
	var ranges []*offsetRange
	for _, name := range topics {
		topic, err := client.Topic(ctx, name)
		if err != nil {
			return nil, err
		}
		for partition := range topic.Partitions {
			ranges = append(ranges, &offsetRange{source: tick.Source{Topic: name, Partition: partition}, id: topic.ID})
		}
	}
	const atOnce = 8
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(atOnce)
	for _, s := range ranges {
		group.Go(func() error { return s.measure(ctx, client, options) })
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	if options.Last > 0 {
		keepLast(ranges, options.Last)
	}
	return ranges, nil
}

func (s *offsetRange) measure(ctx context.Context, client *stream.Client, options Options) error {
	// Asked first, so that only an open transaction can put it past the end.
	written, err := client.HighWatermark(ctx, s.source)
	if err != nil {
		return err
	}
	held, err := client.Offsets(ctx, s.source)
	if err != nil {
		return err
	}
	from, err := options.From.resolve(ctx, client, s.source, held.Start)
	if err != nil {
		return err
	}
	to, err := options.To.resolve(ctx, client, s.source, written)
	if err != nil {
		return err
	}
	if options.To.kind == unbounded {
		to = max(to, held.End)
	}
	log := client.Log()
	if from < held.Start {
		log.Warn().Msgf("%s: offset %d is gone; the log now starts at %d", s.source, from, held.Start)
	}
	if min(to, written) > held.End && options.Last == 0 {
		log.Warn().Msgf("%s: stopping at offset %d of %d, where a transaction is still open", s.source, held.End, written)
	}
	s.Start = max(from, held.Start)
	s.End = max(min(to, held.End), s.Start)
	return nil
}

// keepLast shortens the ranges to n offsets in all. What a short one cannot
// use of its even share goes to the longer ones.
func keepLast(ranges []*offsetRange, n int64) {
	bySize := slices.SortedStableFunc(slices.Values(ranges), func(a, b *offsetRange) int { return cmp.Compare(a.size(), b.size()) })
	for i, s := range bySize {
		s.Start = s.End - min(s.size(), n/int64(len(bySize)-i))
		n -= s.size()
	}
}
