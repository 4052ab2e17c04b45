package report

import (
	"cmp"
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

	"ctwatch/internal/engine"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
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
  - name: breakouts
    sample: {pivots: 1..3}
    pattern: [1, 2]
    levels: {top: "p[1]", stop: "p[0]", target: "p[1] + 3"}
    breakout: {above: top, within: 1m}
  - {name: shorts, pattern: [1, 2], repeat: every, levels: {stop: "p[1] + 4", target: "p[0] - 2"}}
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

// A start is a point or an alert, with what a search through all ticks finds after it.
type start struct {
	outcome
	symbol   byte
	scale    series.Sampling
	clock    int64
	overlaps bool
}

// eventsOf gives one symbol's, with their times never going back.
func eventsOf(events []event, symbol byte) []event {
	own := slices.DeleteFunc(slices.Clone(events), func(e event) bool { return e.Symbol[0] != symbol })
	for i := 1; i < len(own); i++ {
		own[i].Time = max(own[i].Time, own[i-1].Time)
	}
	return own
}

// search returns the outcome after the first of some events, and the place of its end.
func search(events []event, h Horizon, scale series.Sampling) (_ outcome, end int) {
	target, passed := events[0].Time+int64(h.Time), int64(0)
	for end+1 < len(events) && (h.Time > 0 && events[end+1].Time <= target || passed < h.Ticks+h.Points) {
		end++
		if h.Ticks > 0 || events[end].points[scale] {
			passed++
		}
	}
	switch from := events[0].Price; {
	case events[len(events)-1].Time < target || passed < h.Ticks+h.Points:
		return outcome{status: pastEnd}, end
	case from == 0:
		return outcome{status: undefined}, end
	case end == 0:
		return outcome{status: stale}, end
	default:
		return outcome{measured, (events[end].Price - from) / math.Abs(from)}, end
	}
}

func bruteForce(events []event, rule *rules.Rule, h Horizon) (alerts, points []start) {
	scales := rule.Sample.Scales()
	for _, symbol := range []byte("ABC") {
		own, busyUntil := eventsOf(events, symbol), int64(math.MinInt64)
		for i, e := range own {
			for _, scale := range scales {
				a, raised := e.alerts[rule.Name]
				raised = raised && (a.Scale == "" || a.Scale == scale.Size())
				if !raised && !e.points[scale] {
					continue
				}
				o, end := search(own[i:], h, scale)
				if e.points[scale] {
					points = append(points, start{o, symbol, scale, e.Time, false})
				}
				from, to := e.Time, e.Time+int64(h.Time)
				if h.Time == 0 {
					from, to = int64(i), int64(i+end)
				}
				if raised {
					alerts, busyUntil = append(alerts, start{o, symbol, scale, e.Time, o.status <= stale && from < busyUntil}), to
				}
			}
		}
	}
	return alerts, points
}

// means gives the mean after the alerts that are kept, and that of the means of
// their symbols' points at their scales.
func means(alerts, points []start, keep func(start) bool) (afterAlerts, afterPoints sum) {
	known := map[start]float64{}
	for _, a := range alerts {
		if a.status > stale || !keep(a) {
			continue
		}
		key := start{symbol: a.symbol, scale: a.scale}
		if _, ok := known[key]; !ok {
			var all, kept sum
			for _, p := range points {
				if p.status <= stale && p.symbol == a.symbol && p.scale == a.scale {
					all.add(p.value)
					if keep(p) {
						kept.add(p.value)
					}
				}
			}
			known[key] = cmp.Or(kept, all).mean()
		}
		afterAlerts.add(a.value)
		afterPoints.add(known[key])
	}
	return afterAlerts, afterPoints
}

// plainMargin measures again without each stretch of time in turn.
func plainMargin(alerts, points []start, first, length int64) (half float64, ok bool) {
	var estimates []float64
	withAlerts := 0
	for block := range int64(maxBlocks) {
		inside := func(s start) bool { return (s.clock-first)/length == block && s.status <= stale }
		weighs := func(p start) bool {
			return inside(p) && slices.ContainsFunc(alerts, func(a start) bool { return a.symbol == p.symbol && a.scale == p.scale })
		}
		if slices.ContainsFunc(alerts, inside) {
			withAlerts++
		} else if !slices.ContainsFunc(points, weighs) {
			continue
		}
		a, p := means(alerts, points, func(s start) bool { return !inside(s) })
		estimates = append(estimates, a.mean()-p.mean())
	}
	squares, n := 0.0, float64(len(estimates))
	for _, x := range estimates {
		for _, y := range estimates {
			squares += (x - y) * (x - y) / (2 * n)
		}
	}
	return student(withAlerts-1) * math.Sqrt(squares*(n-1)/n), withAlerts >= minBlocks
}

// plainLean is how much the baseline changes when each alert is compared only with
// the points in its own half of their blocks.
func plainLean(alerts, points []start, first, length int64) float64 {
	var lean sum
	block := func(s start) int64 { return (s.clock - first) / length }
	for _, a := range alerts {
		if a.status > stale {
			continue
		}
		own := slices.DeleteFunc(slices.Clone(points), func(p start) bool { return p.symbol != a.symbol || p.scale != a.scale || p.status > stale })
		var all, near sum
		for _, p := range own {
			all.add(p.value)
			if middle := (block(own[0]) + block(own[len(own)-1]) + 1) / 2; (block(p) < middle) == (block(a) < middle) {
				near.add(p.value)
			}
		}
		if near.n == 0 {
			lean.add(0)
		} else {
			lean.add(near.mean() - all.mean())
		}
	}
	return math.Abs(lean.mean())
}

func TestReturnsAgreeWithBruteForce(t *testing.T) {
	all := parseRules(t, everySampling)
	var seen returns
	intervals := 0
	for seed := range uint64(6) {
		r := newReplay(t, all)
		events := r.play(awkward(seed))
		s := r.measurement("1s,7s,3m,3p,20t")
		for _, f := range s.listed {
			for i, horizon := range s.horizons {
				what, c := fmt.Sprintf("seed %d, %s, %v", seed, f.Name, horizon), &f.contrasts[i]
				alerts, points := bruteForce(events, f.Rule, horizon)
				var want returns
				var overlapping int64
				for _, a := range alerts {
					want.add(a.outcome, 0)
					if a.overlaps {
						overlapping++
					}
				}
				if got := &c.alerts; got.statuses != want.statuses || got.rose != want.rose || got.fell != want.fell || f.overlapping[i] != overlapping {
					t.Errorf("%s: statuses %v, %v rose, %v fell, %d overlap; want %v, %v, %v, %d",
						what, got.statuses, got.rose, got.fell, f.overlapping[i], want.statuses, want.rose, want.fell, overlapping)
				}
				a, p := means(alerts, points, func(start) bool { return true })
				if !(math.Abs(c.alerts.total-a.total) < 1e-9 && math.Abs(c.points.total-p.total) < 1e-9) {
					t.Errorf("%s: totals %v and %v, want %v and %v", what, c.alerts.total, c.points.total, a.total, p.total)
				}
				got, ok := c.margin()
				wanted, wantOK := plainMargin(alerts, points, s.first, int64(s.blockLengths[i])*int64(c.joined))
				wanted += plainLean(alerts, points, s.first, int64(s.blockLengths[i]))
				if ok != wantOK || ok && !(math.Abs(got-wanted) < 1e-9) {
					t.Errorf("%s: margin %v (%v), want %v (%v)", what, got, ok, wanted, wantOK)
				}
				seen.merge(&c.alerts, 1)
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

func plainExits(events []event, rule string) (want exits) {
	for _, symbol := range []byte("ABC") {
		own := eventsOf(events, symbol)
		for i, e := range own {
			a, raised := e.alerts[rule]
			if !raised {
				continue
			}
			stop, target := levelOf(&a, "stop"), levelOf(&a, "target")
			way := func(e event) float64 { return (e.Price - stop) / (target - stop) }
			switch end := slices.IndexFunc(own[i:], func(e event) bool { return !(way(e) > 0 && way(e) < 1) }); {
			case end == 0:
				want.outside++
			case end < 0:
				want.open++
			case way(own[i+end]) >= 1:
				want.targets++
				want.odds.add(way(e))
			default:
				want.stops++
				want.odds.add(way(e))
			}
		}
	}
	return want
}

func TestExitsAgreeWithBruteForce(t *testing.T) {
	all := parseRules(t, everySampling)
	counts := func(e exits) [4]int64 { return [4]int64{e.targets, e.stops, e.open, e.outside} }
	var seen [4]int64
	for seed := range uint64(6) {
		r := newReplay(t, all)
		events := r.play(awkward(seed))
		for _, f := range r.measurement("1s").listed {
			got, want := f.detail.exits, plainExits(events, f.Name)
			if counts(got) != counts(want) || math.Abs(got.odds.total-want.odds.total) > 1e-9 {
				t.Errorf("seed %d, %s: %v at odds of %v, want %v at %v", seed, f.Name, counts(got), got.odds, counts(want), want.odds)
			}
			for i, n := range counts(got) {
				seen[i] += n
			}
		}
	}
	if slices.Contains(seen[:], 0) {
		t.Errorf("the inputs miss a case: %v", seen)
	}
}

// A's second bar is closed by B's tick, and its last at the end of the input.
func TestAlertsByTheClockAreTheirOwnSymbols(t *testing.T) {
	r := newReplay(t, parseRules(t, "rules: [{name: rise, sample: {bars: 1m, grace: 1s}, pattern: [1, 2], repeat: every, symbols: A}]"))
	at := func(seconds int, symbol string, price float64, kind tick.Kind) tick.Tick {
		return tick.Tick{Symbol: []byte(symbol), Time: opening + int64(seconds)*int64(time.Second), Price: price, Kind: kind}
	}
	r.play([]tick.Tick{
		at(0, "A", 90, tick.Trade), at(60, "A", 100, tick.Trade), at(125, "B", 7, tick.Trade), at(130, "A", 101, tick.Trade),
		at(134, "A", 0, tick.VolumeOnly), at(135, "", 0, tick.Heartbeat), at(140, "A", 110, tick.Trade),
	})
	last := r.engine.CloseLastBars(&r.at)
	if err := r.Record(&tick.Tick{Kind: tick.Heartbeat}, last); err != nil {
		t.Fatal(err)
	}
	mustSay(t, r.page(horizons(t, "10s,2t,1p")), "Ticks 5 Symbols 2", "2 alerts in 3 points", "By symbol A 2 By kind",
		"2t 1 +1,000", "1p 1 +1,000", "10s 1 +100", "past the end of the data: 1 alert, 1 point")
}

func TestATickThatTheEngineDropsIsNoPrice(t *testing.T) {
	limits := engine.DefaultLimits
	limits.Screen.MaxJump = 5
	r := newLimitedReplay(t, parseRules(t, "rules: [{name: rise, pattern: [1, 2], cooldown: 1h}]"), limits)
	r.play(every(time.Second, "A", 99, 100, 1000, 101, 120, 121))
	mustSay(t, r.page(horizons(t, "1t,2t,3t")), "1t 1 +100 ", "2t 1 +2,000", "3t 1 +2,100")
}

// Measured from the last point's own price, both rules would seem to foresee a rise.
func TestReturnStartsWhereTheAlertWasKnown(t *testing.T) {
	for sample, prices := range map[string][]float64{
		"{pivots: 10}": {120, 100, 125, 110, 110},
		"{bars: 1m}":   {120, 100, 125, 110, 110},
	} {
		r := newReplay(t, parseRules(t, "rules: [{name: dip, pattern: [2, 1], cooldown: 1h, sample: "+sample+"}]"))
		r.play(every(time.Minute, "A", prices...))
		if got := r.measurement("1m").listed[0].contrasts[0].alerts; got.n != 1 || got.total != (110.0-125)/125 {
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
		s := r.measurement("10s")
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
	s := r.measurement("1s")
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
		s := r.measurement("1d") // every tick is within the horizon of the first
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
