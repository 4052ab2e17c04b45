package kafka_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"ctwatch/internal/stream"
	"ctwatch/internal/testbed"
)

func numbered(from, to int) (values []string) {
	for i := from; i < to; i++ {
		values = append(values, fmt.Sprintf("v%060d", i))
	}
	return values
}

func TestFetchReadsEveryCodecFromAnyOffset(t *testing.T) {
	onEachBroker(t, testbed.Options{}, func(b *bed) {
		const each = 4000 // so that the whole takes several fetches
		b.create(1)
		codecs := []kgo.CompressionCodec{kgo.NoCompression(), kgo.GzipCompression(), kgo.SnappyCompression(), kgo.Lz4Compression(), kgo.ZstdCompression()}
		for i, codec := range codecs {
			b.writer(kgo.ProducerBatchCompression(codec)).write(numbered(i*each, (i+1)*each)...)
		}
		end := len(codecs) * each
		for _, from := range []int{0, each + 7, end - 1} {
			b.expect(b.fetch(0, int64(from)), int64(end), strings.Join(numbered(from, end), " "))
		}
	})
}

func TestFetchDeliversCommittedRecordsOnly(t *testing.T) {
	onEachBroker(t, testbed.Options{}, func(b *bed) {
		b.create(1)
		plain, x, y := b.writer(), b.transactor("x"), b.transactor("y")
		x.begin().write("aborted1", "aborted2") // 0, 1
		y.begin().write("a")
		plain.write("b")
		x.write("aborted3")
		x.end(kgo.TryAbort)
		x.begin().write("c")
		y.end(kgo.TryCommit)
		x.end(kgo.TryCommit)
		y.begin().write("aborted4")
		y.end(kgo.TryAbort) // 10
		b.expect(b.fetch(0, 1), 11, "a b c")
		fetcher := b.fetch(0, 0)
		b.expect(fetcher, 11, "a b c")

		x.begin().write("d")
		plain.write("e")
		if batch, err := fetcher.Next(b.ctx); err != nil || len(batch.Records) > 0 || batch.Next != 11 || batch.Lag() != 0 {
			b.Fatalf("behind an open transaction: %+v, %v", batch, err)
		}
		x.end(kgo.TryCommit)
		b.expect(fetcher, 14, "d e")
	})
}

func TestFetchTimestamps(t *testing.T) {
	onEachBroker(t, testbed.Options{}, func(b *bed) {
		then := time.Date(2024, 3, 1, 14, 30, 0, 123e6, time.UTC)
		logged := func(kind string) []stream.Record {
			b.topic += "-" + kind
			b.create(1, "message.timestamp.type="+kind)
			b.writer().records(&kgo.Record{Timestamp: then}, &kgo.Record{Timestamp: then.Add(-time.Hour)})
			for fetcher := b.fetch(0, 0); ; {
				batch, err := fetcher.Next(b.ctx)
				b.check(err)
				if len(batch.Records) > 0 {
					return batch.Records
				}
			}
		}
		if r := logged("CreateTime"); r[0].Logged != then.UnixNano() || r[1].Logged != then.Add(-time.Hour).UnixNano() {
			b.Errorf("CreateTime: %+v", r)
		}
		if b.kafka.Fake() != nil {
			return // see TestStagedLogAppendTime
		}
		before := time.Now().Truncate(time.Millisecond).UnixNano()
		if r := logged("LogAppendTime"); r[0].Logged < before || r[0].Logged > time.Now().UnixNano() || r[1].Logged != r[0].Logged {
			b.Errorf("LogAppendTime: %+v, want both after %d", r, before)
		}
	})
}

func TestOffsetsByTimeAndLag(t *testing.T) {
	onEachBroker(t, testbed.Options{}, func(b *bed) {
		b.create(1)
		w, client, start := b.writer(), b.dial(), time.Date(2024, 3, 1, 0, 0, 0, 0, time.UTC)
		for i := range 4 {
			w.records(&kgo.Record{Timestamp: start.Add(time.Duration(i) * time.Second), Value: make([]byte, 600<<10)})
		}
		for after, want := range map[time.Duration]int64{-time.Hour: 0, time.Second: 1, time.Second + 1: 2, time.Hour: 4} {
			if got, err := client.OffsetAt(b.ctx, b.source(0), start.Add(after)); got != want || err != nil {
				b.Errorf("offset at %v = %d, %v; want %d", after, got, err, want)
			}
		}
		if batch, err := b.fetch(0, 0).Next(b.ctx); err != nil || batch.Next != 1 || batch.Lag() != 3 {
			b.Errorf("the first fetch of four: error %v, or the wrong lag", err)
		}
	})
}

func TestFetchOutsideTheLog(t *testing.T) {
	onEachBroker(t, testbed.Options{}, func(b *bed) {
		b.create(1)
		b.writer().write(numbered(0, 10)...)
		b.check(b.kafka.Truncate(b.ctx, b.topic, 0, 7))
		for offset, lost := range map[int64]int64{2: 5, 11: 0} {
			fetcher := b.fetch(0, offset)
			for range 2 { // the error is final
				_, err := fetcher.Next(b.ctx)
				if e, ok := errors.AsType[*stream.OutOfRangeError](err); !ok || e.Range != (stream.Range{Start: 7, End: 10}) || e.Lost() != lost {
					b.Errorf("offset %d: %v", offset, err)
				}
			}
		}
	})
}

// The new topic is the longer, so only its id gives it away.
func TestFetchNeverReadsARecreatedTopic(t *testing.T) {
	onEachBroker(t, testbed.Options{}, func(b *bed) {
		b.create(1)
		client := b.dial()
		old, err := client.Topic(b.ctx, b.topic)
		b.check(err)
		b.writer().write("a")
		running := b.fetch(0, 0)
		b.expect(running, 1, "a")
		b.check(b.kafka.DeleteTopic(b.ctx, b.topic))
		b.create(1)
		b.writer().write("x", "y", "z")
		resumed := client.Fetch(b.source(0), old.ID, 1)
		defer resumed.Close()
		for _, fetcher := range []*stream.Fetcher{running, resumed} {
			batch, err := fetcher.Next(b.ctx)
			for errors.Is(err, stream.ErrUnavailable) || err == nil && len(batch.Records) == 0 {
				batch, err = fetcher.Next(b.ctx)
			}
			if e, ok := errors.AsType[*stream.RecreatedError](err); !ok || e.Old != old.ID {
				b.Errorf("got %+v, %v", batch, err)
			}
		}
	})
}

func TestCancelledNextLosesNothing(t *testing.T) {
	b := onFake(t, testbed.Options{})
	b.create(1)
	w, fetcher := b.writer(), b.fetch(0, 0)
	for i, value := range numbered(0, 20) {
		ctx, cancel := context.WithTimeout(b.ctx, time.Millisecond)
		if batch, err := fetcher.Next(ctx); err == nil && len(batch.Records) > 0 {
			b.Fatalf("records from nowhere: %+v", batch)
		}
		cancel()
		w.write(value)
		b.expect(fetcher, int64(i+1), value)
	}
}

func TestMistypedTopicIsNamedAndNotCreated(t *testing.T) {
	onEachBroker(t, testbed.Options{}, func(b *bed) {
		b.topic += "-equities"
		b.create(1)
		client, typo := b.dial(), strings.Replace(b.topic, "equities", "equites", 1)
		_, err := client.Topic(b.ctx, typo)
		b.refused(err, typo, fmt.Sprintf("did you mean %q", b.topic))
		_, err = client.NewProducer(b.ctx, typo, stream.ProducerConfig{})
		b.refused(err, "does not exist")
		b.check(b.kafka.Admin(func(admin *kadm.Client) error {
			all, err := admin.ListTopics(b.ctx)
			if all.Has(typo) {
				b.Error("asking for the topic created it")
			}
			return err
		}))
	})
}

// The partitions share a few requests. Each batch is larger than a partition's
// share of one, and half the readers take nothing until the others have all.
func TestPartitionsOnOneBrokerDoNotHoldEachOtherUp(t *testing.T) {
	onEachBroker(t, testbed.Options{}, func(b *bed) {
		const partitions, batches = 10, 3
		b.create(partitions)
		w, client, value := b.writer(), b.dial(), strings.Repeat("x", 600<<10)
		var fetchers []*stream.Fetcher
		for i := range 2 * partitions { // two on each partition
			fetchers = append(fetchers, client.Fetch(b.source(i%partitions), stream.TopicID{}, 0))
			b.Cleanup(fetchers[i].Close)
		}
		for range batches {
			for partition := range int32(partitions) {
				w.records(&kgo.Record{Partition: partition, Value: fmt.Append(nil, partition, value)})
			}
		}
		for i, fetcher := range fetchers {
			b.expect(fetcher, batches, strings.TrimSpace(strings.Repeat(fmt.Sprint(i%partitions, value, " "), batches)))
		}
	})
}
