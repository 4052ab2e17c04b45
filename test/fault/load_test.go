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
		sample := []string{"ticks", "changes", "{bars: 5s}", "{bars: 7s}"}[c.random.IntN(4)]
		pattern := "0"
		for _, value := range c.random.Perm([]int{4, 5, 40}[c.random.IntN(3)]) {
			pattern += fmt.Sprint(", ", value+1)
		}
		yaml += fmt.Sprintf("  - {name: %s%s, sample: %s, pattern: [%s]}\n", name, changing, sample, pattern)
	}
	return yaml
}

// feed writes about 1,500 records a second, with a few that are no ticks. stop
// returns how many Kafka took.
func feed(t *testing.T, kafka *testbed.Kafka, seed uint64) (stop func() int64) {
	client, err := kafka.Client(kgo.DefaultProduceTopic(topic), kgo.MaxBufferedRecords(3000),
		kgo.RetryBackoffFn(func(int) time.Duration { return 100 * time.Millisecond }), kgo.UnknownTopicRetries(-1))
	check(t, err)
	t.Cleanup(client.Close)
	ctx, cancel := context.WithCancel(t.Context())
	var feeding sync.WaitGroup
	var written atomic.Int64
	feeding.Go(func() {
		random, prices, clock := rand.New(rand.NewPCG(seed, 1)), make([]int, 60), time.Date(2024, 3, 1, 0, 0, 0, 0, time.UTC)
		for ; ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
			for range 30 {
				i := random.IntN(len(prices))
				prices[i] += random.IntN(5) - 2
				clock = clock.Add(20 * time.Millisecond)
				next := tick.Tick{Symbol: fmt.Append(nil, "S.", i), Time: clock.UnixNano(), Price: float64(5000 + prices[i]), Size: float64(random.IntN(20))}
				record := &kgo.Record{Key: next.Symbol, Value: next.AppendJSON(nil)}
				if random.IntN(2000) == 0 {
					record.Value = record.Value[:10]
				}
				client.Produce(t.Context(), record, func(_ *kgo.Record, err error) {
					if err == nil {
						written.Add(1)
					}
				})
			}
		}
	})
	t.Cleanup(feeding.Wait)
	return func() int64 {
		cancel()
		feeding.Wait()
		check(t, client.Flush(t.Context()))
		return written.Load()
	}
}
