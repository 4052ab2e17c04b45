package report

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"ctwatch/internal/tick"
)

const everySampling = `
rules:
  - {name: ticks, sample: ticks, pattern: [3, 1, 2], repeat: every}
  - {name: changes, pattern: [4, 2, 1, 3], errors: [swap, deletion]}
  - {name: narrow, pattern: [1, 2, 3], symbols: ["*", "!B"]}
  - {name: bars, sample: {bars: 5s}, pattern: [2, 1], symbols: [A]}
  - {name: volume, sample: {volume: 4}, pattern: [1, 2]}
  - {name: pivots, sample: {pivots: 2}, pattern: [2, 1, 3]}
`

// awkward ticks cross zero, repeat times and prices, pause, and go back in time.
func awkward(seed uint64) (ticks []tick.Tick) {
	random := rand.New(rand.NewPCG(seed, 1))
	prices, times := [3]float64{}, [3]int64{0, 200, -50}
	for range 200 + random.IntN(1200) {
		i := random.IntN(3)
		prices[i] += float64(random.IntN(5) - 2)
		times[i] += []int64{0, 0, 1, 1, 1, 2, 3, -2, 25}[random.IntN(9)]
		ticks = append(ticks, tick.Tick{Symbol: []byte{"ABC"[i]}, Time: times[i] * int64(time.Second), Price: prices[i], Size: 1})
	}
	return ticks
}

// expected is what a search through all ticks finds after the chosen ones.
type expected struct {
	values      []float64
	clocks      []int64
	statuses    [numStatuses]int64
	overlapping int64
}

func bruteForce(events []event, horizon time.Duration, chosen func(*event) bool) (want expected) {
	for _, symbol := range "ABC" {
		own := slices.DeleteFunc(slices.Clone(events), func(e event) bool { return rune(e.Symbol[0]) != symbol })
		for i := 1; i < len(own); i++ {
			own[i].Time = max(own[i].Time, own[i-1].Time)
		}
		busyUntil := int64(math.MinInt64)
		for i, start := range own {
			if !chosen(&start) {
				continue
			}
			target, end := start.Time+int64(horizon), len(own)-1
			for own[end].Time > target {
				end--
			}
			status := measured
			switch {
			case own[len(own)-1].Time < target:
				status = pastEnd
			case start.Price == 0:
				status = undefined
			case end == i:
				status = stale
			}
			want.statuses[status]++
			if status == measured || status == stale {
				want.values = append(want.values, (own[end].Price-start.Price)/math.Abs(start.Price))
				want.clocks = append(want.clocks, start.Time)
				if start.Time < busyUntil {
					want.overlapping++
				}
			}
			busyUntil = target
		}
	}
	return want
}

func (e *expected) meanOf(keep func(clock int64) bool) (mean float64, n int) {
	for i, value := range e.values {
		if keep(e.clocks[i]) {
			mean += value
			n++
		}
	}
	return mean / float64(n), n
}

func (e *expected) check(t *testing.T, what string, got *returns) {
	t.Helper()
	var rose, fell int64
	for _, value := range e.values {
		if value > 0 {
			rose++
		} else if value < 0 {
			fell++
		}
	}
	mean, n := e.meanOf(func(int64) bool { return true })
	if got.statuses != e.statuses || got.n != int64(n) || got.rose != rose || got.fell != fell || math.Abs(got.mean()-mean) > 1e-9 {
		t.Errorf("%s: statuses %v, n %d, rose %d, fell %d, mean %v; want %v, %d, %d, %d, %v",
			what, got.statuses, got.n, got.rose, got.fell, got.mean(), e.statuses, n, rose, fell, mean)
	}
}

// jackknife measures again without each stretch of time in turn.
func jackknife(alerts, points *expected, first, length int64) (half float64, ok bool) {
	var estimates []float64
	withAlerts := 0
	for block := range int64(maxBlocks) {
		outside := func(clock int64) bool { return (clock-first)/length != block }
		afterAlerts, a := alerts.meanOf(outside)
		afterPoints, p := points.meanOf(outside)
		if p < len(points.values) {
			estimates = append(estimates, afterAlerts-afterPoints)
		}
		if a < len(alerts.values) {
			withAlerts++
		}
	}
	squares, n := 0.0, float64(len(estimates))
	for _, x := range estimates {
		for _, y := range estimates {
			squares += (x - y) * (x - y) / (2 * n)
		}
	}
	return student(withAlerts-1) * math.Sqrt(squares*(n-1)/n), withAlerts >= minBlocks
}

func TestReturnsAgreeWithBruteForce(t *testing.T) {
	all := parseRules(t, everySampling)
	var seen returns
	intervals := 0
	for seed := range uint64(12) {
		r := newReplay(t, all)
		events := r.play(awkward(seed))
		s := r.measurement(time.Second, 7*time.Second, 3*time.Minute)
		for _, f := range s.listed {
			for i, horizon := range s.horizons {
				what := fmt.Sprintf("seed %d, %s, %v", seed, f.Name, horizon)
				alerts := bruteForce(events, horizon, func(e *event) bool { return e.alerts[f.Name] })
				points := bruteForce(events, horizon, func(e *event) bool { return e.points[f.Sample] && f.Symbols.Selects(string(e.Symbol)) })
				alerts.check(t, what+", alerts", &f.returns[i])
				points.check(t, what+", points", &f.baseline.returns[i])
				if f.overlapping[i] != alerts.overlapping {
					t.Errorf("%s: %d overlap, want %d", what, f.overlapping[i], alerts.overlapping)
				}
				got, ok := margin(&f.returns[i], &f.baseline.returns[i])
				want, wantOK := jackknife(&alerts, &points, s.first, int64(s.ends[i].blockLength))
				if ok != wantOK || ok && !(math.Abs(got-want) < 1e-9) {
					t.Errorf("%s: margin %v (%v), want %v (%v)", what, got, ok, want, wantOK)
				}
				seen.merge(&f.returns[i])
				if ok {
					intervals++
				}
			}
		}
	}
	if slices.Contains(seen.statuses[:], 0) || intervals == 0 {
		t.Errorf("the inputs miss a case: statuses %v, %d intervals", seen.statuses, intervals)
	}
}

// Measured from the last point's own price, both rules would seem to foresee a rise.
func TestReturnStartsWhereTheAlertWasKnown(t *testing.T) {
	for sample, prices := range map[string][]float64{
		"{pivots: 10}": {120, 100, 125, 110, 110},
		"{bars: 1m}":   {120, 100, 125, 110, 110},
	} {
		r := newReplay(t, parseRules(t, "rules: [{name: dip, pattern: [2, 1], cooldown: 1h, sample: "+sample+"}]"))
		r.play(every(time.Minute, "A", prices...))
		if got := r.measurement(time.Minute).listed[0].returns[0]; got.n != 1 || got.total != (110.0-125)/125 {
			t.Errorf("%s: %d returns of %v, want one from 125 to 110", sample, got.n, got.total)
		}
	}
}

// On a random walk no rule foresees anything, so about 1 interval in 20 should
// leave out zero, although here each return overlaps dozens of others.
func TestIntervalsAreHonestOnRandomWalks(t *testing.T) {
	all := parseRules(t, "rules: [{name: rise, pattern: [1, 2, 3, 4], repeat: every}]")
	const trials = 200
	clear := 0
	for seed := range uint64(trials) {
		r := newReplay(t, all)
		prices := walk(seed, 1000)
		for _, twin := range []string{"A", "B", "C"} { // symbols that move together add no evidence
			for _, trade := range every(time.Second, twin, prices...) {
				r.push(&trade)
			}
		}
		s := r.measurement(10 * time.Second)
		if s.compare(s.listed[0])[0].Clear {
			clear++
		}
		r.Close()
	}
	if clear < trials/100 || clear > trials/10 {
		t.Errorf("%d of %d intervals leave out zero, want about 5%%", clear, trials)
	}
}

func TestARealEffectIsMarked(t *testing.T) {
	prices := walk(1, 4000)
	for i := 3; i < len(prices); i++ {
		if slices.IsSorted(prices[i-3 : i]) {
			prices[i] = prices[i-1] - 1
		}
	}
	r := newReplay(t, parseRules(t, "rules: [{name: rise, pattern: [1, 2, 3], repeat: every}]"))
	r.play(every(time.Second, "A", prices...))
	s := r.measurement(time.Second)
	if c := s.compare(s.listed[0])[0]; !c.Clear || c.Alerts.Mean != "−1.00" || c.Alerts.Fell != "100%" {
		t.Errorf("got %+v, want a clear fall of 1 bp", c)
	}
}

func TestStudentAgreesWithTheTables(t *testing.T) {
	for degrees, want := range map[int]float64{4: 2.776, 5: 2.571, 10: 2.228, 20: 2.086, 39: 2.023} {
		if got := student(degrees); math.Abs(got-want) > 0.002 {
			t.Errorf("student(%d) = %v, want %v", degrees, got, want)
		}
	}
}

func TestMemoryDoesNotGrowWithTheReplay(t *testing.T) {
	r := newReplay(t, parseRules(t, "rules: [{name: rise, pattern: [1, 2, 3]}]"))
	trade := tick.Tick{Symbol: []byte("A")}
	heapAfter := func(n int) int64 {
		for i := range n {
			trade.Time, trade.Price = trade.Time+1000, float64(i%5+1)
			r.push(&trade)
		}
		s := r.measurement(day) // every tick is within the horizon of the first
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		runtime.KeepAlive(s)
		return int64(stats.HeapAlloc)
	}
	if short, long := heapAfter(10_000), heapAfter(100_000); long-short > 100_000 {
		t.Errorf("100,000 more ticks took %d more bytes", long-short)
	}
}

func TestTemporaryFile(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"TMPDIR", "TMP"} {
		t.Setenv(name, dir)
	}
	r := newReplay(t, parseRules(t, "rules: [{name: rise, pattern: [1, 2, 3]}]"))
	ticks := every(time.Second, "A", walk(1, 500)...)
	r.play(ticks)

	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if err := r.Write(cancelled, io.Discard, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("writing when cancelled: %v", err)
	}
	if err := r.Close(); err != nil {
		t.Fatal(err)
	}
	if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
		t.Errorf("left behind: %v, %v", left, err)
	}

	// With the file closed, it fails as a broken disk would.
	if err := r.Write(t.Context(), io.Discard, Options{}); err == nil || !strings.Contains(err.Error(), "reading the report's temporary file") {
		t.Errorf("reading: %v", err)
	}
	var err error
	for i := range ticks {
		err = r.Record(&ticks[i], nil)
	}
	if err == nil || !strings.Contains(err.Error(), "TMPDIR") {
		t.Errorf("writing: %v", err)
	}
}
