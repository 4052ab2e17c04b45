//go:build integration && unix

package fault

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"ctwatch/internal/clock"
	"ctwatch/internal/testbed"
	"ctwatch/internal/tick"
)

// steadyRules never change, and between them keep every kind of state.
const steadyRules = `rules:
  - {name: a-ticks, sample: ticks, pattern: [1, 2, 3, 4, 3, 2], repeat: every}
  - {name: c-errors, pattern: [9, 7, 5, 3, 1, 2, 4, 6, 8], errors: [swap, mismatch, insertion, deletion]}
  - {name: e-cooldown, pattern: [3, 1, 2], cooldown: 2m}
  - {name: g-bars, sample: {bars: 5s}, pattern: [1, 3, 2, 4], tree: both}
  - {name: i-pivots, sample: {pivots: 3}, pattern: [2, 1, 4, 3], tree: max, where: range_pct > 0.05}
  - {name: k-volume, sample: {volume: 30}, pattern: [4, 2, 3, 1], symbols: ["S.1*"]}
  - {name: m-scales, sample: {pivots: 0.05%..0.3%}, pattern: [0, 6, 3, 10, 3, 6], tree: both, errors: [mismatch], fit: 0.85}
  - {name: o-breakout, sample: {pivots: 2..5}, pattern: [1, 5, 2, 6], levels: {top: "p[3]", rising: "line(0, 2)"}, breakout: {above: top, unless_below: rising, within: 2x}}
  - {name: q-hours, sample: {bars: 10s}, pattern: [1, 2, 3], hours: "09:30-16:00", timezone: America/New_York}
  - {name: s-grace, sample: {bars: 5s, grace: 1s}, pattern: [1, 2], repeat: every, symbols: ["S.4*", "S.5*"]}
  - {name: t-swings, sample: {candles: [3s, 10s], strength: 1..5}, patterns: [[1, 3, 2], [1, 4, 2, 3]], errors: [mismatch], where: "high - low > atr(3)"}
  - name: u-candle-breakout
    sample: {candles: 3s, strength: 1..3}
    pattern: [4, 1, 3, 2]
    levels: {upper: "line(0, 2)", lower: "line(1, 3)"}
    breakout: {above: upper, below: lower, within: 2x}
    where: candle_volume > 0.5 * avg_volume(3)
  - name: v-candle-grace
    sample: {candles: 5s, strength: 1..2, grace: 1s}
    pattern: [1, 2]
    levels: {top: "p[1]", stop: "p[0]"}
    breakout: {above: top, unless_below: stop, by: touch, within: 1m}
  - {name: w-candle-shape, shape: double-top-breakout, sample: {candles: [1s, 2s]}, tolerance: 1.5}
`

// changing marks the rules that reloads add, alter and remove.
const changing = "-changing"

// changedRules adds rules that sort among the steady ones, share their
// samplings and resize their windows.
func (c *cluster) changedRules() string {
	yaml := steadyRules
	for _, name := range []string{"b", "f", "z"} {
		if c.random.IntN(3) == 0 {
			continue
		}
		sample := []string{"ticks", "changes", "{bars: 5s}", "{bars: 7s}", "{candles: 3s}", "{candles: 7s}"}[c.random.IntN(6)]
		pattern := "0"
		for _, value := range c.random.Perm([]int{4, 5, 40}[c.random.IntN(3)]) {
			pattern += fmt.Sprint(", ", value+1)
		}
		yaml += fmt.Sprintf("  - {name: %s%s, sample: %s, pattern: [%s]}\n", name, changing, sample, pattern)
	}
	return yaml
}

// load writes about 750 records a second, with a few that are no ticks.
type load struct {
	t       *testing.T
	client  *kgo.Client
	cancel  context.CancelFunc
	writing sync.WaitGroup
	written atomic.Int64
	ends    [partitions]atomic.Int64 // as far as Kafka has acknowledged
}

func startLoad(t *testing.T, kafka *testbed.Kafka, seed uint64) *load {
	// It gives up on a silent or deposed leader soon, so that ctwatch is the one that is waited for.
	client, err := kafka.Client(kgo.DefaultProduceTopic(topic), kgo.MaxBufferedRecords(3000), kgo.UnknownTopicRetries(-1),
		kgo.RetryBackoffFn(func(int) time.Duration { return 100 * time.Millisecond }), kgo.ProducerLinger(40*time.Millisecond),
		kgo.ProduceRequestTimeout(time.Second), kgo.RequestTimeoutOverhead(time.Second), kgo.MetadataMaxAge(time.Second))
	check(t, err)
	t.Cleanup(client.Close)
	ctx, cancel := context.WithCancel(t.Context())
	l := &load{t: t, client: client, cancel: cancel}
	l.writing.Go(func() { l.write(ctx, rand.New(rand.NewPCG(seed, 1))) })
	t.Cleanup(l.writing.Wait)
	return l
}

func (l *load) write(ctx context.Context, random *rand.Rand) {
	prices, now := make([]int, 60), time.Date(2024, 3, 1, 14, 29, 0, 0, time.UTC)
	for n := 1; ctx.Err() == nil; n++ {
		if n%30 == 0 {
			clock.Sleep(ctx, 40*time.Millisecond)
		}
		now = now.Add(20 * time.Millisecond)
		if n%6000 == 0 {
			now = now.Add(5 * time.Hour) // into and out of the rules' hours
		}
		// The last 20 symbols are quiet a third of the time, so others' ticks close their bars.
		i := random.IntN([]int{60, 60, 40}[n/1000%3])
		prices[i] += random.IntN(5) - 2
		next := tick.Tick{Symbol: fmt.Append(nil, "S.", i), Time: now.UnixNano(), Price: float64(5000 + prices[i]), Size: float64(random.IntN(20))}
		if i%5 == 0 { // these symbols come as whole bars
			next.Form, next.Open = tick.Bar, next.Price+float64(random.IntN(3)-1)
			next.High, next.Low = next.Price+float64(1+random.IntN(2)), next.Price-float64(1+random.IntN(2))
		}
		record := &kgo.Record{Key: next.Symbol, Value: next.AppendJSON(nil)}
		if random.IntN(2000) == 0 {
			record.Value = record.Value[:10]
		}
		l.client.Produce(l.t.Context(), record, func(record *kgo.Record, err error) {
			if err == nil {
				l.written.Add(1)
				l.ends[record.Partition].Store(record.Offset + 1)
			}
		})
	}
}

// stop returns how many records Kafka took.
func (l *load) stop() int64 {
	l.cancel()
	l.writing.Wait()
	check(l.t, l.client.Flush(l.t.Context()))
	return l.written.Load()
}
