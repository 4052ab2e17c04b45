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

// Bound is one end of what to read, the same in every partition. The zero
// Bound is the partition's own end.
type Bound struct {
	kind   boundKind
	offset int64
	time   time.Time
}

type boundKind int

const (
	unbounded boundKind = iota
	byOffset
	byTime
)

// AtOffset is the bound at an offset.
func AtOffset(offset int64) Bound { return Bound{kind: byOffset, offset: offset} }

// AtTime is the bound at the first record whose timestamp is t or later.
func AtTime(t time.Time) Bound { return Bound{kind: byTime, time: t} }

func (b Bound) resolve(ctx context.Context, client *stream.Client, source tick.Source, end int64) (int64, error) {
	switch b.kind {
	case byOffset:
		return b.offset, nil
	case byTime:
		return client.OffsetAt(ctx, source, b.time)
	}
	return end, nil
}

// stretch is the offsets to read of one partition.
type stretch struct {
	source tick.Source
	id     stream.TopicID
	stream.Range
}

func (s *stretch) size() int64 { return s.End - s.Start }

// plan fixes the stretches, in the order of the topics and their partitions.
func plan(ctx context.Context, client *stream.Client, options Options) ([]*stretch, error) {
	var stretches []*stretch
	for _, name := range options.Topics {
		topic, err := client.Topic(ctx, name)
		if err != nil {
			return nil, err
		}
		for partition := range topic.Partitions {
			stretches = append(stretches, &stretch{source: tick.Source{Topic: name, Partition: partition}, id: topic.ID})
		}
	}
	const atOnce = 8
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(atOnce)
	for _, s := range stretches {
		group.Go(func() error { return s.measure(ctx, client, options) })
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	if options.Last > 0 {
		keepLast(stretches, options.Last)
	}
	return stretches, nil
}

func (s *stretch) measure(ctx context.Context, client *stream.Client, options Options) error {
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

// keepLast shortens the stretches to n offsets in all. What a short one cannot
// use of its even share goes to the longer ones.
func keepLast(stretches []*stretch, n int64) {
	bySize := slices.SortedStableFunc(slices.Values(stretches), func(a, b *stretch) int { return cmp.Compare(a.size(), b.size()) })
	for i, s := range bySize {
		s.Start = s.End - min(s.size(), n/int64(len(bySize)-i))
		n -= s.size()
	}
}
