package engine

import (
	"fmt"
	"runtime"
	"testing"
	"time"

	"ctwatch/bench/workload"
	"ctwatch/internal/alert"
	"ctwatch/internal/matchers"
	"ctwatch/internal/tick"
)

func standardTicks(symbols, n int) []tick.Tick {
	market, ticks := workload.NewMarket(symbols, 1), make([]tick.Tick, n)
	for i := range ticks {
		ticks[i] = market.Next()
	}
	return ticks
}

func mallocs() uint64 {
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return m.Mallocs
}

func liveHeap() float64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return float64(m.HeapAlloc)
}

// BenchmarkIndexAgainstScan times the whole engine on the standard workload,
// from full windows on. The scan gets the first of the index's ticks, as many
// as it can do in about a second, and must raise the same alerts from them.
func BenchmarkIndexAgainstScan(b *testing.B) {
	const warm, timed = 100 * workload.Symbols, 2_000_000
	ticks := standardTicks(workload.Symbols, warm+timed)
	for _, n := range []int{1, 100, 1000, 10000} {
		b.Run(fmt.Sprint("rules=", n), func(b *testing.B) {
			index, scan := program(b, matchers.Index, workload.Rules(n)...), program(b, matchers.PD, workload.Rules(n)...)
			e := New(index, DefaultLimits)
			push(b, e, ticks, 0, warm)
			start, scanned := snapshotOf(e), min(timed, 100_000_000/n)
			var spent [2]time.Duration
			measure := func(e *Engine, total *time.Duration, from, to int) []alert.Alert {
				began := time.Now()
				defer func() { *total += time.Since(began) }()
				return push(b, e, ticks, warm+from, warm+to)
			}
			var compared []alert.Alert
			for b.Loop() {
				e = restore(b, index, DefaultLimits, start)
				compared = measure(e, &spent[0], 0, scanned)
				measure(e, &spent[0], scanned, timed)
				sameAlerts(b, compared, measure(restore(b, scan, DefaultLimits, start), &spent[1], 0, scanned))
			}
			perIndex, perScan := float64(spent[0])/float64(b.N*timed), float64(spent[1])/float64(b.N*scanned)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(perIndex, "index-ns/tick")
			b.ReportMetric(perScan, "scan-ns/tick")
			b.ReportMetric(perScan/perIndex, "scan/index")
			b.ReportMetric(float64(len(compared)), "alerts-compared")
			b.ReportMetric(quietAllocations(b, restore(b, index, DefaultLimits, start), ticks[warm:][:20_000]), "allocs/quiet-tick")
		})
	}
}

// quietAllocations is the mean number of allocations of the ticks that raise no alert.
func quietAllocations(b *testing.B, e *Engine, ticks []tick.Tick) float64 {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	var total, quiet uint64
	at := &tick.Position{Source: source}
	for from := 0; from < len(ticks); from += 100 {
		before, raised := mallocs(), 0
		for i := from; i < from+100; i++ {
			alerts, _ := e.Push(&ticks[i], at)
			raised += len(alerts)
		}
		if raised == 0 {
			total, quiet = total+mallocs()-before, quiet+100
		}
	}
	if quiet == 0 {
		b.Fatal("no quiet ticks")
	}
	return float64(total) / float64(quiet)
}

// BenchmarkMemoryPerSymbol is the live heap that 100,000 symbols with full
// windows add to an engine with 1,000 rules, and what so many cost in time.
func BenchmarkMemoryPerSymbol(b *testing.B) {
	const symbols, each = 100_000, 60
	p := program(b, matchers.Index, workload.Rules(1000)...)
	ticks := standardTicks(symbols, each*symbols)
	for b.Loop() {
		before, e := liveHeap(), New(p, DefaultLimits)
		push(b, e, ticks, 0, len(ticks)/2)
		began := time.Now()
		push(b, e, ticks, len(ticks)/2, len(ticks))
		b.ReportMetric(float64(time.Since(began))/float64(len(ticks)/2), "ns/tick")
		b.ReportMetric((liveHeap()-before)/symbols, "B/symbol")

		began = time.Now()
		e.BeginSnapshot()
		longest := time.Since(began)
		for data, done := Snapshot(nil), false; !done; {
			began = time.Now()
			data, done = e.ContinueSnapshot()
			longest = max(longest, time.Since(began))
			b.ReportMetric(float64(data.Len())/symbols, "snapshot-B/symbol")
		}
		b.ReportMetric(longest.Seconds()*1000, "longest-snapshot-step-ms")
	}
	b.ReportMetric(0, "ns/op")
}

func BenchmarkSymbolLookup(b *testing.B) {
	ticks := standardTicks(workload.Symbols, 1<<16)
	table, builtin := newTable(nil), map[string]*symbol{}
	for _, t := range ticks {
		if table.find(t.Symbol) == nil {
			s := &symbol{name: string(t.Symbol)}
			table.add(s)
			builtin[s.name] = s
		}
	}
	for name, find := range map[string]func([]byte) *symbol{"table": table.find, "map": func(s []byte) *symbol { return builtin[string(s)] }} {
		b.Run(name, func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				find(ticks[i%(1<<16)].Symbol)
			}
		})
	}
}
