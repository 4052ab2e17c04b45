package kafka_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"ctwatch/internal/stream"
	"ctwatch/internal/testbed"
)

func (b *bed) producer(config stream.ProducerConfig) *stream.Producer {
	b.Helper()
	producer, err := b.dial().NewProducer(b.ctx, b.topic, config)
	b.check(err)
	b.Cleanup(producer.Close)
	return producer
}

// franz-go reads the topic back, and its port of Java's partitioner says where
// each key belongs.
func TestProducerKeepsOrderAndPartitionsAsJava(t *testing.T) {
	onEachBroker(t, testbed.Options{Nodes: 3}, func(b *bed) {
		const partitions, keys, perCodec = 5, 40, 1000
		b.check(b.dial().CreateTopic(b.ctx, b.topic, partitions))
		b.check(b.dial().CreateTopic(b.ctx, b.topic, 9)) // exists, so is left alone
		total := 0
		for codec := range stream.CodecNames {
			producer := b.producer(stream.ProducerConfig{Codec: stream.Codec(codec), BatchSize: 1000})
			for range perCodec {
				b.check(producer.Produce(b.ctx, fmt.Append(nil, "SYM", total%keys), fmt.Append(nil, total), int64(total+1)*1e6))
				total++
			}
			b.check(producer.Flush(b.ctx))
		}
		reader := b.writer(kgo.ConsumeTopics(b.topic)).client
		java := kgo.StickyKeyPartitioner(nil).ForTopic(b.topic)
		seen := map[string]int{}
		for read := 0; read < total; {
			fetches := reader.PollFetches(b.ctx)
			b.check(fetches.Err())
			for _, r := range fetches.Records() {
				n := int(r.Timestamp.UnixMilli()) - 1
				if string(r.Value) != fmt.Sprint(n) || n/keys != seen[string(r.Key)] || int(r.Attrs.CompressionType()) != n/perCodec {
					b.Fatalf("record %d of %s is %s at %d, codec %d", seen[string(r.Key)], r.Key, r.Value, n, r.Attrs.CompressionType())
				}
				if want := java.Partition(r, partitions); int(r.Partition) != want {
					b.Fatalf("%s is in partition %d; Java puts it in %d", r.Key, r.Partition, want)
				}
				seen[string(r.Key)]++
				read++
			}
		}
	})
}

func TestProducerReportsARefusal(t *testing.T) {
	onEachBroker(t, testbed.Options{}, func(b *bed) {
		b.create(1, "max.message.bytes=1000")
		producer := b.producer(stream.ProducerConfig{})
		b.check(producer.Produce(b.ctx, nil, []byte(strings.Repeat("x", 2000)), 0))
		b.refused(producer.Flush(b.ctx), b.topic+"/0", "too large")
		b.refused(producer.Produce(b.ctx, nil, []byte("x"), 0), "too large")
	})
}
