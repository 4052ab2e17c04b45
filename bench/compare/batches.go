package main

import (
	"context"
	"math/rand/v2"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kgo"
	"golang.org/x/sync/errgroup"

	"ctwatch/bench/workload"
	"ctwatch/internal/tick"
)

const largestSmallBatch = 10

// smallBatchTopic is the desk market in batches of 1 to 10 records, as a live
// producer writes them.
func smallBatchTopic(h *harness) (*topic, error) {
	return prepare(h, "filling the topic of small batches", func(ctx context.Context) (*topic, error) {
		t, err := h.create(ctx, "small-batches")
		if err != nil {
			return nil, err
		}
		t.ticks = int64(h.scaled(smallBatchTicks))
		writers, writing := errgroup.WithContext(ctx)
		for partition := range workload.Partitions {
			writers.Go(func() error { return h.writeSmallBatches(writing, t, partition) })
		}
		if err := writers.Wait(); err != nil {
			return nil, err
		}
		return h.forPivots(t, workload.Symbols), syncToDisk(ctx, h.dir)
	})
}

// writeSmallBatches writes one partition's share of the market.
func (h *harness) writeSmallBatches(ctx context.Context, t *topic, partition int) error {
	producer, err := t.broker.Client(kgo.DefaultProduceTopic(t.name), kgo.RecordPartitioner(kgo.ManualPartitioner()),
		kgo.ManualFlushing(), kgo.ProducerBatchCompression(codecs[h.codec]))
	if err != nil {
		return err
	}
	defer producer.Close()
	market, random := workload.NewDeskMarket(workload.Symbols, 1), rand.New(rand.NewPCG(6, uint64(partition)))
	outcome, room := kgo.AbortingFirstErrPromise(producer), 0
	for range t.ticks {
		next := market.Next()
		if partitionOf(&next) != partition {
			continue
		}
		if room == 0 {
			if err := producer.Flush(ctx); err != nil {
				return err
			}
			room = 1 + random.IntN(largestSmallBatch)
		}
		producer.Produce(ctx, &kgo.Record{Partition: int32(partition), Key: next.Symbol, Value: next.AppendJSON(nil)}, outcome.Promise())
		room--
	}
	if err := producer.Flush(ctx); err != nil {
		return err
	}
	return outcome.Err()
}

// partitionOf is the partition that Java's producer would choose.
func partitionOf(t *tick.Tick) int {
	var all [workload.Partitions]int
	for i := range all {
		all[i] = i
	}
	return kafka.Murmur2Balancer{}.Balance(kafka.Message{Key: t.Symbol}, all[:]...)
}
