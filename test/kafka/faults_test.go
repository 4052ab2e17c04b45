package kafka_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"
	"github.com/twmb/franz-go/pkg/kversion"

	"ctwatch/internal/stream"
	"ctwatch/internal/testbed"
)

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
	b.refused(err, b.kafka.Addr())
	if !errors.Is(err, stream.ErrUnavailable) {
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
		for _, partition := range request.(*kmsg.FetchRequest).Topics[0].Partitions {
			asked[partition.Partition] = int(partition.PartitionMaxBytes)
		}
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
	// Fetch is v10, v7, v6, and last v4, without which there are no transactions.
	fetchV4 := kversion.V1_0_0()
	fetchV4.SetMaxKeyVersion(int16(kmsg.Fetch), 4)
	for _, versions := range []*kversion.Versions{kversion.V2_1_0(), kversion.V1_1_0(), kversion.V1_0_0(), fetchV4} {
		b := start(versions)
		producer := b.producer(stream.ProducerConfig{Codec: stream.Gzip})
		b.check(errors.Join(producer.Produce(b.ctx, nil, []byte("a"), 0), producer.Flush(b.ctx)))
		b.expect(b.fetch(0, 0), 1, "a")
		d := b.desk()
		d.join("only", b.topic)
		d.await(1)
	}
	fetchV3 := kversion.V1_0_0()
	fetchV3.SetMaxKeyVersion(int16(kmsg.Fetch), 3)
	b := start(fetchV3)
	_, err := b.fetch(0, 0).Next(b.ctx)
	b.refused(err, "Kafka 1.0 or later")
}

func TestUnreachableAdvertisedAddressIsNamed(t *testing.T) {
	b := onFake(t, testbed.Options{})
	gone, cluster := testbed.Fake(t, testbed.Options{}), b.kafka.Fake()
	advertised := netip.MustParseAddrPort(gone.Addr())
	b.check(gone.Stop())
	cluster.ControlKey(int16(kmsg.Metadata), func(request kmsg.Request) (kmsg.Response, error, bool) {
		cluster.KeepControl()
		response := request.ResponseKind().(*kmsg.MetadataResponse)
		response.Brokers = []kmsg.MetadataResponseBroker{{Host: advertised.Addr().String(), Port: int32(advertised.Port())}}
		response.Topics = []kmsg.MetadataResponseTopic{{Topic: &b.topic, Partitions: make([]kmsg.MetadataResponseTopicPartition, 1)}}
		return response, nil, true
	})
	fetcher := b.dial().Fetch(b.source(0), stream.TopicID{}, 0)
	defer fetcher.Close()
	_, err := fetcher.Next(b.ctx)
	b.refused(err, gone.Addr(), "advertised.listeners")
}

func TestMissingPermissionIsFinal(t *testing.T) {
	b := onFake(t, testbed.Options{})
	b.create(1)
	b.kafka.Fake().Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Fetch}, Err: kerr.TopicAuthorizationFailed, Count: -1})
	_, err := b.fetch(0, 0).Next(b.ctx)
	b.refused(err, b.topic, "authorization failed")
	if errors.Is(err, stream.ErrUnavailable) {
		b.Errorf("%v would be tried again for ever", err)
	}
}

func TestSomethingElseOnThePort(t *testing.T) {
	t.Parallel()
	server := httptest.NewServer(http.NotFoundHandler())
	defer server.Close()
	b, address := newBed(t, nil), strings.TrimPrefix(server.URL, "http://")
	_, err := stream.Dial(b.ctx, stream.Config{Brokers: []string{address}, Timeout: time.Second})
	b.refused(err, fmt.Sprint("cannot reach Kafka broker ", address))
}
