// Package kafka_test checks everything that speaks Kafka against brokers: kfake
// always, and Apache Kafka under the integration tag.
package kafka_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"ctwatch/internal/stream"
	"ctwatch/internal/testbed"
	"ctwatch/internal/tick"
)

func TestMain(m *testing.M) {
	// The tests mostly wait on timers, so more can run than there are cores.
	if err := flag.Set("test.parallel", "8"); err != nil {
		panic(err)
	}
	testbed.Main(m, testbed.Options{Access: []testbed.Access{
		testbed.Open, testbed.TLS, testbed.MutualTLS, testbed.SASL, testbed.SASLOverTLS,
	}})
}

// brokers gives a test a cluster of each kind. The options are for kfake; the
// one Apache Kafka has every listener.
var brokers = map[string]func(testing.TB, testbed.Options) *testbed.Kafka{"kfake": testbed.Fake}

// bed is one test's view of a cluster.
type bed struct {
	*testing.T
	ctx   context.Context
	kafka *testbed.Kafka
	topic string // a name of the test's own, for a topic and a group
}

var topics atomic.Int64

func newBed(t *testing.T, kafka *testbed.Kafka) *bed {
	b := &bed{T: t, kafka: kafka, topic: fmt.Sprintf("ticks-%03d", topics.Add(1))}
	b.resetDeadline()
	return b
}

func (b *bed) resetDeadline() {
	ctx, cancel := context.WithTimeout(b.Context(), testbed.Patience)
	b.Cleanup(cancel)
	b.ctx = ctx
}

func onEachBroker(t *testing.T, options testbed.Options, test func(*bed)) {
	t.Parallel()
	for name, start := range brokers {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(newBed(t, start(t, options)))
		})
	}
}

// onFake is for faults that only kfake can stage.
func onFake(t *testing.T, options testbed.Options) *bed {
	t.Parallel()
	return newBed(t, testbed.Fake(t, options))
}

func (b *bed) check(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

// refused fails unless err is one line that holds all the words.
func (b *bed) refused(err error, words ...string) {
	b.Helper()
	if err == nil || strings.Contains(err.Error(), "\n") {
		b.Fatalf("error = %v, want one line with %q", err, words)
	}
	for _, word := range words {
		if !strings.Contains(err.Error(), word) {
			b.Errorf("error %q lacks %q", err, word)
		}
	}
}

func (b *bed) create(partitions int, settings ...string) {
	b.Helper()
	b.check(b.kafka.CreateTopic(b.ctx, b.topic, partitions, settings...))
}

func (b *bed) source(partition int) tick.Source {
	return tick.Source{Topic: b.topic, Partition: partition}
}

func (b *bed) dial() *stream.Client {
	b.Helper()
	client, err := stream.Dial(b.ctx, stream.Config{Brokers: b.kafka.Brokers})
	b.check(err)
	b.Cleanup(client.Close)
	return client
}

func (b *bed) fetch(partition int, offset int64) *stream.Fetcher {
	b.Helper()
	client := b.dial()
	topic, err := client.Topic(b.ctx, b.topic)
	b.check(err)
	fetcher := client.Fetch(b.source(partition), topic.ID, offset)
	b.Cleanup(fetcher.Close)
	return fetcher
}

// readTo returns the values up to an offset, separated by spaces.
func (b *bed) readTo(fetcher *stream.Fetcher, end int64) string {
	b.Helper()
	var values []string
	for next := int64(-1); next < end; {
		batch, err := fetcher.Next(b.ctx)
		if errors.Is(err, stream.ErrUnavailable) {
			continue
		}
		b.check(err)
		for _, record := range batch.Records {
			values = append(values, string(record.Value))
		}
		next = batch.Next
	}
	return strings.Join(values, " ")
}

func (b *bed) expect(fetcher *stream.Fetcher, end int64, want string) {
	b.Helper()
	if got := b.readTo(fetcher, end); got != want {
		b.Fatalf("read %.200q, want %.200q", got, want)
	}
}

// writer is another vendor's producer, which puts each call in one batch.
type writer struct {
	*bed
	client *kgo.Client
}

func (b *bed) writer(options ...kgo.Opt) writer {
	b.Helper()
	client, err := b.kafka.Client(append([]kgo.Opt{
		kgo.DefaultProduceTopic(b.topic), kgo.RecordPartitioner(kgo.ManualPartitioner()),
		kgo.ManualFlushing(), kgo.ProducerBatchCompression(kgo.NoCompression()), kgo.MaxBufferedRecords(1 << 20),
	}, options...)...)
	b.check(err)
	b.Cleanup(client.Close)
	return writer{b, client}
}

func (w writer) records(records ...*kgo.Record) {
	w.Helper()
	var first kgo.FirstErrPromise
	for _, record := range records {
		w.client.Produce(w.ctx, record, first.Promise())
	}
	w.check(w.client.Flush(w.ctx))
	w.check(first.Err())
}

// write sends values to partition 0, each keyed by its first letter.
func (w writer) write(values ...string) {
	w.Helper()
	var records []*kgo.Record
	for _, value := range values {
		records = append(records, kgo.KeyStringRecord(value[:1], value))
	}
	w.records(records...)
}

func (b *bed) transactor(name string) writer {
	return b.writer(kgo.TransactionalID(b.topic+name), kgo.TransactionTimeout(testbed.Patience))
}

func (w writer) begin() writer {
	w.Helper()
	w.check(w.client.BeginTransaction())
	return w
}

func (w writer) end(commit kgo.TransactionEndTry) {
	w.Helper()
	w.check(w.client.EndTransaction(w.ctx, commit))
}
