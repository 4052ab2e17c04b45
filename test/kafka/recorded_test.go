package kafka_test

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"ctwatch/internal/feed"
	"ctwatch/internal/intake"
	"ctwatch/internal/recorded"
	"ctwatch/internal/stream"
	"ctwatch/internal/testbed"
)

var opening = time.Date(2024, 3, 1, 14, 30, 0, 0, time.UTC)

// trade is a record whose symbol is its key and whose time is its timestamp.
func trade(partition int, symbol string, second int) *kgo.Record {
	return &kgo.Record{Partition: int32(partition), Key: []byte(symbol), Value: []byte(`{"price":1}`), Timestamp: opening.Add(time.Duration(second) * time.Second)}
}

// recording is an open reader, and what it logs.
type recording struct {
	*bed
	*recorded.Reader
	log *strings.Builder
}

func (b *bed) open(options recorded.Options, timeout time.Duration) recording {
	b.Helper()
	r := recording{bed: b, log: &strings.Builder{}}
	log := zerolog.New(zerolog.SyncWriter(r.log))
	client, err := stream.Dial(b.ctx, stream.Config{Brokers: b.kafka.Brokers, Log: log, Timeout: timeout})
	b.check(err)
	b.Cleanup(client.Close)
	format, err := feed.Compile(feed.Options{})
	b.check(err)
	options.Topics = append(options.Topics, b.topic)
	r.Reader, err = recorded.Open(b.ctx, client, intake.New(intake.Options{Format: format, Log: log}), options)
	b.check(err)
	b.Cleanup(func() { b.check(r.Close()) })
	return r
}

func (r recording) symbols() (symbols []string, err error) {
	for {
		batch, err := r.Next(r.ctx)
		if err != nil {
			return symbols, errors.Join(err, r.Close())
		}
		for _, t := range batch.Ticks {
			symbols = append(symbols, string(t.Symbol))
		}
	}
}

func (r recording) yields(want string, logged ...string) {
	r.Helper()
	symbols, err := r.symbols()
	if got := strings.Join(symbols, " "); got != want || !errors.Is(err, io.EOF) {
		r.Errorf("read %.200q, %v; want %.200q", got, err, want)
	}
	if done, total := r.Progress(); done != total {
		r.Errorf("progress ends at %d of %d", done, total)
	}
	for _, words := range logged {
		if !strings.Contains(r.log.String(), words) {
			r.Errorf("the log lacks %q:\n%s", words, r.log)
		}
	}
}

func TestRecordedMergesByTimeThenPartition(t *testing.T) {
	onEachBroker(t, testbed.Options{Nodes: 2}, func(b *bed) {
		b.create(5) // one stays empty
		random := rand.New(rand.NewPCG(1, 2))
		var records []*kgo.Record
		for i := range 10_000 {
			records = append(records, trade(random.IntN(4), fmt.Sprint("S", i), i/7))
		}
		b.writer().records(records...)
		slices.SortStableFunc(records, func(x, y *kgo.Record) int {
			return cmp.Or(x.Timestamp.Compare(y.Timestamp), cmp.Compare(x.Partition, y.Partition))
		})
		var want []string
		for _, record := range records {
			want = append(want, string(record.Key))
		}
		r := b.open(recorded.Options{}, 0)
		b.writer().records(trade(0, "LATE", 0), trade(4, "LATE", 0))
		r.yields(strings.Join(want, " "))
		b.check(b.kafka.Admin(func(admin *kadm.Client) error {
			groups, err := admin.ListGroups(b.ctx)
			if b.kafka.Fake() != nil && len(groups) > 0 {
				b.Errorf("reading joined %v", groups.Groups())
			}
			return err
		}))
	})
}

func TestRecordedBounds(t *testing.T) {
	onEachBroker(t, testbed.Options{}, func(b *bed) {
		b.create(2)
		w := b.writer()
		for second, symbol := range strings.Fields("A b C D e F G") {
			w.records(trade(strings.Count("be", symbol), symbol, second))
		}
		at := func(second time.Duration) recorded.Bound { return recorded.AtTime(opening.Add(second * time.Second)) }
		for _, c := range []struct {
			options recorded.Options
			want    string
		}{
			{recorded.Options{From: at(2), To: at(5)}, "C D e"},
			{recorded.Options{From: at(-9), To: at(99)}, "A b C D e F G"},
			{recorded.Options{From: at(99)}, ""},
			{recorded.Options{From: at(5), To: at(2)}, ""},
			{recorded.Options{From: recorded.AtOffset(1), To: recorded.AtOffset(3)}, "C D e"},
			{recorded.Options{From: recorded.AtOffset(4), To: recorded.AtOffset(99)}, "G"},
			{recorded.Options{Last: 2}, "e G"},
			{recorded.Options{Last: 6}, "b C D e F G"},
			{recorded.Options{Last: 99}, "A b C D e F G"},
		} {
			b.open(c.options, 0).yields(c.want)
		}
		b.check(b.kafka.Truncate(b.ctx, b.topic, 0, 3))
		b.open(recorded.Options{From: recorded.AtOffset(1)}, 0).yields("e F G", "offset 1 is gone; the log now starts at 3")
	})
}

func TestRecordedEndsAtMarkersAndOpenTransactions(t *testing.T) {
	onEachBroker(t, testbed.Options{}, func(b *bed) {
		b.create(1)
		x := b.transactor("x")
		x.begin().records(trade(0, "KEPT", 0))
		x.end(kgo.TryCommit)
		x.begin().records(trade(0, "ABORTED", 1))
		x.end(kgo.TryAbort)
		b.awaitEnd(4)
		b.open(recorded.Options{}, 0).yields("KEPT")
		b.open(recorded.Options{From: recorded.AtOffset(3)}, 0).yields("")
		x.begin().records(trade(0, "OPEN", 2))
		b.writer().records(trade(0, "BEHIND", 3))
		b.open(recorded.Options{}, 0).yields("KEPT", "stopping at offset 4 of 6, where a transaction is still open")
	})
}

// awaitEnd waits for the markers, which a broker writes after it has answered.
func (b *bed) awaitEnd(end int64) {
	b.Helper()
	client := b.dial()
	b.check(testbed.Until(b.ctx, func() error {
		held, err := client.Offsets(b.ctx, b.source(0))
		if err == nil && held.End != end {
			err = fmt.Errorf("the log ends at %d, not %d", held.End, end)
		}
		return err
	}))
}

func TestRecordedReadsSeveralTopicsAndSkipsBadRecords(t *testing.T) {
	b := onFake(t, testbed.Options{})
	b.create(1)
	b.check(b.kafka.CreateTopic(b.ctx, "fx", 1))
	fx, bad := trade(0, "EURUSD", 1), trade(0, "BAD", 1)
	fx.Topic, bad.Value = "fx", []byte("{")
	b.writer().records(trade(0, "A", 0), bad, trade(0, "B", 2), fx)
	b.open(recorded.Options{Topics: []string{"fx"}}, 0).yields("A EURUSD B", `"offset":1,"cause":"malformed"`)
}

func TestRecordedFailsWhenTheBrokerStaysAway(t *testing.T) {
	b := onFake(t, testbed.Options{})
	b.create(1)
	for range 8 { // more than is fetched ahead
		records := slices.Repeat([]*kgo.Record{nil}, 3000)
		for i := range records {
			records[i] = trade(0, strings.Repeat("S", 120), 0)
		}
		b.writer().records(records...)
	}
	r := b.open(recorded.Options{}, time.Second)
	b.check(b.kafka.Stop())
	_, err := r.symbols()
	b.refused(err, "cannot reach Kafka broker "+b.kafka.Addr())
}

func TestRecordedReadsACompactedTopic(t *testing.T) {
	b := onFake(t, testbed.Options{})
	b.create(1, "cleanup.policy=compact")
	w := b.writer()
	for _, symbols := range []string{"A B", "A B", "A KEPT B", "A", "NEXT"} {
		var records []*kgo.Record
		for symbol := range strings.FieldsSeq(symbols) {
			records = append(records, trade(0, symbol, 0))
		}
		w.records(records...)
	}
	b.kafka.Fake().Compact()
	b.open(recorded.Options{}, 0).yields("KEPT B A NEXT")
}
