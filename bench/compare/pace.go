package main

import (
	"context"
	"runtime"
	"runtime/debug"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"ctwatch/bench/results"
	"ctwatch/internal/engine"
	"ctwatch/internal/matchers"
	"ctwatch/internal/stream"
	"ctwatch/internal/tick"
)

const (
	// 100,000 ticks a second, as a hundred that are due at each millisecond.
	// Spreading them over it would add the same wait to every contender, and so
	// shrink the ratios.
	slot         = time.Millisecond
	ticksPerSlot = 100
	// plantEvery gives some hundreds of alerts a second.
	plantEvery = 12

	// A size that no other tick has marks those that raise an alert, so that the
	// relay can forward the very same ticks without matching.
	alertingSize = 0.5
	alertingMark = `"size":0.5}`
)

// pacedFeed is the input of the latency trials.
type pacedFeed struct {
	ticks                 []tick.Tick
	alertingTicks, alerts int
}

func (h *harness) pacedFeed() (*pacedFeed, error) {
	return prepare(h, "warming Kafka up with the paced feed", func(ctx context.Context) (*pacedFeed, error) {
		feed, err := newPacedFeed(latencyWarmUp + 2*h.stretch)
		if err != nil {
			return nil, err
		}
		// Or the first contender would meet a broker that has yet to compile its
		// code for small requests.
		_, err = h.attempt(ctx, trial{name: "warm-up", run: func(ctx context.Context, a *attempt) (results.Sample, error) {
			return feed.deliver(ctx, a, startRelay, false)
		}})
		return feed, err
	})
}

func newPacedFeed(length time.Duration) (*pacedFeed, error) {
	all, err := standardRules(latencyRules).parse()
	if err != nil {
		return nil, err
	}
	program, err := engine.Compile(all, matchers.Index)
	if err != nil {
		return nil, err
	}
	matching, market := engine.New(program, engine.DefaultLimits), newPlanter(all, plantEvery)
	feed := &pacedFeed{ticks: make([]tick.Tick, length/slot*ticksPerSlot)}
	at := &tick.Position{Source: &tick.Source{}}
	for i := range feed.ticks {
		t := &feed.ticks[i]
		*t = market.next()
		alerts, err := matching.Push(t, at)
		if err != nil {
			return nil, err
		}
		if len(alerts) > 0 {
			t.Size = alertingSize
			feed.alertingTicks++
			feed.alerts += len(alerts)
		}
	}
	return feed, nil
}

// play sends the ticks on a schedule that is fixed beforehand, and stamps each
// with when it was due. If sending falls behind, the delay counts.
//
// The producer is franz-go's, which like Java's puts all partitions in one request.
func (f *pacedFeed) play(ctx context.Context, to *topic, codec stream.Codec) (began time.Time, err error) {
	producer, err := to.broker.Client(kgo.DefaultProduceTopic(to.name), kgo.ProducerLinger(0),
		kgo.ProducerBatchCompression(codecs[codec]), kgo.MaxBufferedRecords(len(f.ticks)))
	if err != nil {
		return began, err
	}
	defer producer.Close()
	// The harness's own collections would show in every contender's tail.
	runtime.GC()
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(2 << 30))
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	outcome := kgo.AbortingFirstErrPromise(producer)
	began = time.Now()
	due := began
	for ticks := range slices.Chunk(f.ticks, ticksPerSlot) {
		records := recordsOf(ticks, due)
		sleepUntil(due)
		for i := range records {
			producer.Produce(ctx, &records[i], outcome.Promise())
		}
		due = due.Add(slot)
	}
	return began, outcome.Err()
}

var codecs = map[stream.Codec]kgo.CompressionCodec{
	stream.None: kgo.NoCompression(), stream.Gzip: kgo.GzipCompression(), stream.Snappy: kgo.SnappyCompression(),
	stream.LZ4: kgo.Lz4Compression(), stream.Zstd: kgo.ZstdCompression(),
}

// longestTick is the most bytes that a tick takes as JSON.
const longestTick = 100

func recordsOf(ticks []tick.Tick, due time.Time) []kgo.Record {
	records, values := make([]kgo.Record, len(ticks)), make([]byte, 0, longestTick*len(ticks))
	for i, t := range ticks {
		t.Time = due.UnixNano()
		from := len(values)
		values = t.AppendJSON(values)
		records[i] = kgo.Record{Key: t.Symbol, Value: values[from:], Timestamp: due}
	}
	return records
}
