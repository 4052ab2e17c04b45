package engine

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"ctwatch/bench/workload"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/tick"
)

func programOf(b *testing.B, file []byte) *Program {
	all, err := rules.Parse("rules.yaml", file)
	if err != nil {
		b.Fatal(err)
	}
	return program(b, matchers.Index, all...)
}

func deskTicks(market *workload.DeskMarket, ticks []tick.Tick) []tick.Tick {
	for i := range ticks {
		ticks[i] = market.Next()
	}
	return ticks
}

// BenchmarkRealRules times the engine alone on the desk market, once its finer
// scales have full windows.
func BenchmarkRealRules(b *testing.B) {
	for _, c := range []struct {
		name string
		file []byte
	}{
		{"standard=1", workload.RulesYAML(1)},
		{"desk=1000", workload.DeskYAML(1000)},
		{"desk=10000", workload.DeskYAML(10000)},
		{"shapes=1000", workload.ShapesYAML(1000, 200)},
		{"conditions=1000", workload.ConditionsYAML(1000)},
	} {
		b.Run(c.name, func(b *testing.B) {
			e, market, ticks := New(programOf(b, c.file), DefaultLimits), workload.NewDeskMarket(workload.Symbols, 1), make([]tick.Tick, 1000)
			for range 5000 {
				push(b, e, deskTicks(market, ticks), 0, len(ticks))
			}
			var spent time.Duration
			alerts, before := 0, e.Stats()
			for b.Loop() {
				deskTicks(market, ticks)
				began := time.Now()
				alerts += len(push(b, e, ticks, 0, len(ticks)))
				spent += time.Since(began)
			}
			n := float64(e.Stats().Ticks - before.Ticks)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(spent)/n, "ns/tick")
			b.ReportMetric(float64(e.Stats().Points-before.Points)/n, "points/tick")
			b.ReportMetric(float64(alerts)/n*1e6, "alerts/Mtick")
		})
	}
}

// BenchmarkDeskMemoryPerSymbol is the live heap that each of 100,000 symbols
// adds to an engine with 1,000 desk rules. Moves are 150 times the desk
// market's, so that even the coarsest scale fills its window and raises alerts.
func BenchmarkDeskMemoryPerSymbol(b *testing.B) {
	const symbols, each = 100_000, 150
	p, ticks := programOf(b, workload.DeskYAML(1000)), make([]tick.Tick, symbols)
	for b.Loop() {
		market, first := workload.NewDeskMarket(symbols, 1), map[string]float64{}
		for _, t := range deskTicks(workload.NewDeskMarket(symbols, 1), make([]tick.Tick, 20*symbols)) {
			if first[string(t.Symbol)] == 0 {
				first[string(t.Symbol)] = t.Price
			}
		}
		before, e := liveHeap(), New(p, DefaultLimits)
		for range each {
			for i, t := range deskTicks(market, ticks) {
				start := first[string(t.Symbol)]
				ticks[i].Price = start * math.Pow(t.Price/start, 150)
			}
			push(b, e, ticks, 0, len(ticks))
		}
		b.ReportMetric((liveHeap()-before)/symbols, "B/symbol")
		b.ReportMetric(float64(len(snapshotOf(e)))/symbols, "snapshot-B/symbol")
		runtime.KeepAlive([]any{market, first})
	}
	b.ReportMetric(0, "ns/op")
}

// BenchmarkWaiting times a tick of a symbol on which so many matches wait, each
// for a sloping line.
func BenchmarkWaiting(b *testing.B) {
	for _, n := range []int{1, 100, 10000} {
		b.Run(fmt.Sprint("waiting=", n), func(b *testing.B) {
			var file strings.Builder
			file.WriteString("rules:\n")
			for i := range n {
				fmt.Fprintf(&file, "- {name: r%d, pattern: [1, 3, 2], sample: {pivots: 5}, levels: {edge: 'line(0, 2) / 1e6 + %d'}, breakout: {below: edge, within: 50w}}\n", i, 50+i%40)
			}
			e, at := New(programOf(b, []byte(file.String())), DefaultLimits), &tick.Position{Source: source}
			push(b, e, ticksOf("X", 100, 120, 101, 110), 0, 4)
			t := tick.Tick{Symbol: []byte("X"), Time: 5e9}
			for i := 0; b.Loop(); i++ {
				t.Time, t.Price = t.Time+1e6, 110+float64(i%7)/10
				_, _ = e.Push(&t, at)
			}
			if waiting := len(slices.Collect(e.Waiting())); waiting != n {
				b.Fatalf("%d wait", waiting)
			}
		})
	}
}
