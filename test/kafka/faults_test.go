package kafka_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"
	"github.com/twmb/franz-go/pkg/kversion"

	"ctwatch/internal/recorded"
	"ctwatch/internal/stream"
	"ctwatch/internal/testbed"
)

// batch encodes values as a broker stores them. With none, it is what
// compaction leaves of a batch.
func batch(header kmsg.RecordBatch, values ...string) []byte {
	for i, value := range values {
		record := kmsg.Record{OffsetDelta: int32(i), TimestampDelta64: int64(i), Key: []byte(value), Value: []byte(`{"price":1}`)}
		record.Length = int32(len(record.AppendTo(nil)) - 1)
		header.Records, header.LastOffsetDelta = record.AppendTo(header.Records), int32(i)
	}
	header.Magic, header.ProducerID, header.NumRecords = 2, -1, int32(len(values))
	header.FirstTimestamp = opening.UnixMilli()
	data := header.AppendTo(nil)
	binary.BigEndian.PutUint32(data[8:], uint32(len(data)-12))
	binary.BigEndian.PutUint32(data[17:], crc32.Checksum(data[21:], crc32.MakeTable(crc32.Castagnoli)))
	return data
}

func at(offset int64) kmsg.RecordBatch { return kmsg.RecordBatch{FirstOffset: offset} }

// stage makes kfake answer fetches with what it would never store. The log
// that it reports ends at end.
func (b *bed) stage(end int, answer func(offset int64) (batches []byte, code int16)) {
	b.create(1)
	b.writer().write(numbered(0, end)...)
	cluster := b.kafka.Fake()
	cluster.ControlKey(int16(kmsg.Fetch), func(request kmsg.Request) (kmsg.Response, error, bool) {
		cluster.KeepControl()
		topic := request.(*kmsg.FetchRequest).Topics[0]
		offset := topic.Partitions[0].FetchOffset
		if offset >= int64(end) {
			return nil, nil, false
		}
		partition := kmsg.FetchResponseTopicPartition{HighWatermark: int64(end), LastStableOffset: int64(end)}
		partition.RecordBatches, partition.ErrorCode = answer(offset)
		response := request.ResponseKind().(*kmsg.FetchResponse)
		response.Topics = []kmsg.FetchResponseTopic{{Topic: topic.Topic, TopicID: topic.TopicID, Partitions: []kmsg.FetchResponseTopicPartition{partition}}}
		return response, nil, true
	})
}

// from returns the batches from the one that holds an offset; each holds two.
func from(offset int64, batches ...[]byte) []byte { return slices.Concat(batches[offset/2:]...) }

func damage(data []byte) []byte { return bytes.Replace(data, []byte(":1}"), []byte(":9}"), 1) }

func TestEmptyBatchesInARowAndAtTheTail(t *testing.T) {
	b := onFake(t, testbed.Options{})
	empty := func(offset int64) []byte { return batch(kmsg.RecordBatch{FirstOffset: offset, LastOffsetDelta: 1}) }
	var fetches atomic.Int64
	b.stage(10, func(offset int64) ([]byte, int16) {
		fetches.Add(1)
		return from(offset, batch(at(0), "A", "B"), empty(2), empty(4), batch(at(6), "C", "D"), empty(8)), 0
	})
	b.open(recorded.Options{}, 0).yields("A B C D")
	b.open(recorded.Options{From: recorded.AtOffset(8)}, 0).yields("")
	if fetches.Load() != 2 {
		b.Errorf("two reads took %d fetches", fetches.Load())
	}
}

func TestDamageOnTheWayIsFetchedAgain(t *testing.T) {
	b := onFake(t, testbed.Options{})
	var fetches atomic.Int64
	b.stage(6, func(offset int64) ([]byte, int16) {
		middle := batch(at(2), "C", "D")
		if fetches.Add(1) <= 3 {
			middle = damage(middle)
		}
		return from(offset, batch(at(0), "A", "B"), middle, batch(at(4), "E", "F")), 0
	})
	b.open(recorded.Options{}, 0).yields("A B C D E F", "fetching a damaged batch again")
}

func TestLastingDamageIsSkippedLoudly(t *testing.T) {
	b := onFake(t, testbed.Options{})
	b.stage(10, func(offset int64) ([]byte, int16) {
		if offset/2 == 2 {
			return nil, kerr.CorruptMessage.Code
		}
		return from(offset, damage(batch(at(0), "A", "B")), batch(at(2), "C", "D"), []byte("unreadable"), batch(at(6), "G", "H"), damage(batch(at(8), "I", "J"))), 0
	})
	b.open(recorded.Options{}, 0).yields("C D G H", `"cause":"corrupt"`,
		"skipped offsets 0 to 1: the batch fails its checksum", "skipped offsets 4 to 5: the broker finds its log corrupt", "skipped offsets 8 to 9")
}

// kfake ignores message.timestamp.type, so the batch is staged as Apache Kafka
// leaves it: the broker's time in the header, the producer's in the records.
func TestStagedLogAppendTime(t *testing.T) {
	b := onFake(t, testbed.Options{})
	appended := opening.Add(time.Hour)
	b.stage(2, func(int64) ([]byte, int16) {
		return batch(kmsg.RecordBatch{Attributes: 0x08, MaxTimestamp: appended.UnixMilli()}, "A", "B"), 0
	})
	got, err := b.open(recorded.Options{}, 0).Next(b.ctx)
	if b.check(err); len(got.Ticks) != 2 || got.Ticks[0].Time != appended.UnixNano() || got.Ticks[1].Time != appended.UnixNano() {
		b.Errorf("ticks %+v, want two at %d", got.Ticks, appended.UnixNano())
	}
}

func TestBrokerThatGivesNothingIsReported(t *testing.T) {
	b := onFake(t, testbed.Options{})
	b.stage(2, func(int64) ([]byte, int16) { return nil, 0 })
	_, err := b.fetch(0, 0).Next(b.ctx)
	b.refused(err, "gives nothing at offset 0")
}

func TestFetchOutlivesARestart(t *testing.T) {
	b := onFake(t, testbed.Options{Durable: true})
	b.surviveRestart()
}

func (b *bed) surviveRestart() {
	b.create(1)
	b.writer().write("a")
	fetcher := b.fetch(0, 0)
	b.expect(fetcher, 1, "a")
	b.check(b.kafka.Kill())
	var err error
	for err == nil {
		_, err = fetcher.Next(b.ctx)
	}
	if b.refused(err, b.kafka.Addr()); !errors.Is(err, stream.ErrUnavailable) {
		b.Errorf("%v is not ErrUnavailable", err)
	}
	_, err = stream.Dial(b.ctx, stream.Config{Brokers: b.kafka.Brokers})
	b.refused(err, "cannot reach Kafka broker "+b.kafka.Addr(), "refused")
	b.check(b.kafka.Start(b.ctx))
	b.writer().write("b")
	b.expect(fetcher, 2, "b")
}

func TestLeadersMoveUnderProducerAndFetcher(t *testing.T) {
	b := onFake(t, testbed.Options{Nodes: 3})
	b.create(1)
	producer, fetcher := b.producer(stream.ProducerConfig{Linger: time.Hour}), b.fetch(0, 0)
	for i, value := range numbered(0, 6) {
		b.check(producer.Produce(b.ctx, nil, []byte(value), 0))
		b.check(producer.Flush(b.ctx))
		b.expect(fetcher, int64(i+1), value)
		b.check(b.kafka.Fake().MoveTopicPartition(b.topic, 0, int32(i%3)))
	}
}

// The broker stores the batch and hangs up without answering.
func TestRepeatedProduceIsStoredOnce(t *testing.T) {
	b := onFake(t, testbed.Options{})
	b.create(1)
	cluster, relay := b.kafka.Fake(), b.writer().client
	id := cluster.TopicInfo(b.topic).TopicID
	var relayed atomic.Bool
	cluster.ControlKey(int16(kmsg.Produce), func(request kmsg.Request) (kmsg.Response, error, bool) {
		if relayed.Swap(true) {
			return nil, nil, false
		}
		copied := *request.(*kmsg.ProduceRequest)
		copied.Topics[0].TopicID = id
		cluster.SleepControl(func() {
			if _, err := relay.SeedBrokers()[0].Request(b.ctx, &copied); err != nil {
				b.Error(err)
			}
		})
		return nil, errors.New("hanging up"), true
	})
	producer := b.producer(stream.ProducerConfig{})
	for _, value := range []string{"a", "b"} {
		b.check(producer.Produce(b.ctx, nil, []byte(value), 0))
		b.check(producer.Flush(b.ctx))
	}
	b.expect(b.fetch(0, 0), 2, "a b")
}

func TestManyPartitionsShareOneBudget(t *testing.T) {
	const partitions = 200
	b := onFake(t, testbed.Options{})
	b.create(partitions)
	client := b.dial()
	var fetchers []*stream.Fetcher
	for partition := range partitions {
		fetchers = append(fetchers, client.Fetch(b.source(partition), stream.TopicID{}, 0))
		b.Cleanup(fetchers[partition].Close)
	}
	var mu sync.Mutex
	asked := map[int32]int{}
	b.kafka.Fake().Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Fetch}, Observe: true, Count: -1, When: func(request kmsg.Request) bool {
		mu.Lock()
		defer mu.Unlock()
		partition := request.(*kmsg.FetchRequest).Topics[0].Partitions[0]
		asked[partition.Partition] = int(partition.PartitionMaxBytes)
		return false
	}})
	for range 2 {
		for _, fetcher := range fetchers {
			_, err := fetcher.Next(b.ctx)
			for errors.Is(err, stream.ErrUnavailable) {
				_, err = fetcher.Next(b.ctx)
			}
			b.check(err)
		}
	}
	mu.Lock()
	defer mu.Unlock()
	total := 0
	for _, size := range asked {
		total += size
	}
	if len(asked) != partitions || 2*total > 64<<20 {
		b.Errorf("%d partitions ask for %d bytes, twice over", len(asked), total)
	}
}

func TestOlderBrokers(t *testing.T) {
	t.Parallel()
	start := func(versions *kversion.Versions) *bed {
		cluster, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.MaxVersions(versions), kfake.SeedTopics(1, "ticks"))
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(cluster.Close)
		b := newBed(t, &testbed.Kafka{Brokers: cluster.ListenAddrs()})
		b.topic = "ticks"
		return b
	}
	b := start(kversion.V2_1_0())
	producer := b.producer(stream.ProducerConfig{Codec: stream.Zstd})
	b.check(errors.Join(producer.Produce(b.ctx, nil, []byte("a"), 0), producer.Flush(b.ctx)))
	b.expect(b.fetch(0, 0), 1, "a")
	d := b.desk()
	d.join("only", b.topic)
	d.await(1)

	b = start(kversion.V1_1_0())
	_, err := b.fetch(0, 0).Next(b.ctx)
	b.refused(err, "Kafka 2.1 or later")
}

func TestSomethingElseOnThePort(t *testing.T) {
	t.Parallel()
	server := httptest.NewServer(http.NotFoundHandler())
	defer server.Close()
	b, address := newBed(t, nil), strings.TrimPrefix(server.URL, "http://")
	_, err := stream.Dial(b.ctx, stream.Config{Brokers: []string{address}, Timeout: time.Second})
	b.refused(err, fmt.Sprint("cannot reach Kafka broker ", address))
}
