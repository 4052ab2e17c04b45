package report

import (
	"cmp"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"ctwatch/internal/tick"
)

// shuffled gives ten symbols whose returns have fixed sizes and random signs.
// The sizes are heavy-tailed, cluster in time and differ between symbols, as do
// the symbols' paces. Half of the signs are the market's, so symbols move together.
func shuffled(seed uint64) (ticks []tick.Tick) {
	sizes, signs := rand.New(rand.NewPCG(0, 0)), rand.New(rand.NewPCG(seed, 1))
	prices, mood := [10]float64{}, 0.0
	for step := range 1500 {
		mood = 0.98*mood + 0.1*sizes.NormFloat64()
		market := signs.IntN(2)
		for i := range prices {
			if step%(1+i%3) != 0 {
				continue
			}
			sign := [2]int{market, signs.IntN(2)}[signs.IntN(2)]
			size := 0.001 * float64(2+i) * math.Exp(mood) * sizes.ExpFloat64()
			prices[i] = cmp.Or(prices[i], 100) * (1 + size*float64(2*sign-1))
			ticks = append(ticks, tick.Tick{Symbol: fmt.Append(nil, "S", i), Time: opening + int64(step)*int64(time.Hour), Price: prices[i]})
		}
	}
	return ticks
}

func TestAboutOneIntervalInTwentyIsStarredOnShuffledSigns(t *testing.T) {
	all := parseRules(t, `
rules:
  - {name: rise, pattern: [1, 2, 3, 4], repeat: every}
  - {name: wide-dip, pattern: [3, 1, 2], where: range_pct > 2}
  - {name: bars, pattern: [4, 3, 2, 1], sample: {bars: 3h}}
  - {name: range, pattern: [1, 4, 2, 3], sample: {pivots: 0.5%..3%}, fit: 0.9}
  - name: breakout
    pattern: [3, 1, 2]
    sample: {pivots: 0.5%..3%}
    levels: {top: "p[2]", stop: "p[1]"}
    breakout: {above: top, unless_below: stop}
`)
	var stars starCount
	for seed := range uint64(40) {
		r := newReplay(t, all)
		for _, trade := range shuffled(seed) {
			r.push(&trade)
		}
		stars.add(r.measurement("6h,1d,5t,2p"))
		r.Close()
	}
	t.Logf("%d of %d intervals are starred", stars.starred, stars.intervals)
	if stars.intervals < 750 || stars.starred < stars.intervals/40 || stars.starred > stars.intervals/13 {
		t.Error("want about 1 in 20 of 800")
	}
}

// Long rises are common on the symbol that drifts, and foresee nothing there.
func TestADriftingSymbolIsNoEdge(t *testing.T) {
	all := parseRules(t, `
rules:
  - {name: mixed, pattern: [1, 2, 3, 4, 5, 6, 7, 8], repeat: every}
  - {name: all, pattern: [1, 2, 3], errors: [mismatch], repeat: every}
`)
	r := newReplay(t, all)
	for seed := range uint64(11) {
		prices := walk(seed, 2000)
		for i := 0; seed == 0 && i < len(prices); i++ {
			prices[i] += 0.7 * float64(i)
		}
		r.play(every(time.Second, fmt.Sprint("S", seed), prices...))
	}
	s := r.measurement("10s")
	c, pooled := &s.byRule[0].contrasts[0], s.byRule[1].contrasts[0].alerts
	half, ok := c.margin()
	if !ok || math.Abs(c.difference()) > half {
		t.Errorf("a difference of %s ± %s bp", basisPoints(c.difference()), magnitude(half))
	}
	if edge := c.alerts.mean() - pooled.mean(); edge < 3*half {
		t.Errorf("against all symbols pooled the edge is only %s bp, so the input shows nothing", basisPoints(edge))
	}
}

// randomCandles gives daily rows of bars, on weekdays, each made from ten steps of
// a walk without drift. The first step is the night's, so a bar opens with a gap.
func randomCandles(seed uint64, symbols, days int) (bars []tick.Tick) {
	random, prices := rand.New(rand.NewPCG(seed, 2)), make([]float64, symbols)
	for n := range days {
		for i := range prices {
			var path [10]float64
			for k := range path {
				prices[i] = cmp.Or(prices[i], 100) * (1 + 0.005*random.NormFloat64())
				path[k] = prices[i]
			}
			bars = append(bars, tick.Tick{
				Symbol: fmt.Append(nil, "S", i), Time: opening + int64(n+n/5*2)*int64(day), Size: 1,
				Form: tick.Bar, Open: path[0], High: slices.Max(path[:]), Low: slices.Min(path[:]), Price: prices[i],
			})
		}
	}
	return bars
}

// takenApart gives bars as --ohlc does: the open, the nearer extreme, the other, and the close.
func takenApart(bars []tick.Tick) (ticks []tick.Tick) {
	for _, bar := range bars {
		near, far := bar.High, bar.Low
		if bar.Open-bar.Low < bar.High-bar.Open {
			near, far = far, near
		}
		ticks = append(ticks,
			tick.Tick{Symbol: bar.Symbol, Time: bar.Time, Price: bar.Open},
			tick.Tick{Symbol: bar.Symbol, Time: bar.Time, Price: near, Form: tick.Extreme, Open: bar.Price},
			tick.Tick{Symbol: bar.Symbol, Time: bar.Time, Price: far, Form: tick.Extreme, Open: bar.Price},
			tick.Tick{Symbol: bar.Symbol, Time: bar.Time, Price: bar.Price, Size: bar.Size})
	}
	return ticks
}

var walks = flag.Int("walks", 12, "how many markets of random candles to replay in each case")

func TestAboutOneIntervalInTwentyIsStarredOnRandomCandles(t *testing.T) {
	const ruleFile = `
rules:
  - {name: lower-high, sample: SAMPLE, pattern: [3, 1, 2], tree: both}
  - {name: higher-low, sample: SAMPLE, pattern: [1, 3, 2], tree: both}
  - {name: rise, sample: SAMPLE, pattern: [2, 1], levels: {top: "p[0]"}, breakout: {above: top, within: 30d}}
  - {name: either, sample: SAMPLE, pattern: [1, 2], levels: {top: "p[1]", bottom: "p[0]"}, breakout: {above: top, below: bottom, within: 30d}}
`
	for _, sample := range []string{"{candles: 1d, strength: 2..5}", "{pivots: 3%..6%}"} {
		for _, ohlc := range []bool{false, true} {
			all := parseRules(t, strings.ReplaceAll(ruleFile, "SAMPLE", sample))
			var stars starCount
			for seed := range uint64(*walks) {
				r, ticks := newReplay(t, all), randomCandles(seed, 5, 1000)
				if ohlc {
					ticks = takenApart(ticks)
				}
				for i := range ticks {
					r.push(&ticks[i])
				}
				stars.add(r.measurement("1t,5t,1w,3p"))
				r.Close()
			}
			t.Logf("%s, --ohlc %v: %d of %d intervals are starred", sample, ohlc, stars.starred, stars.intervals)
			if stars.intervals < 16**walks || stars.starred < stars.intervals/100 || stars.starred > stars.intervals/10 {
				t.Error("want about 1 in 20")
			}
		}
	}
}

// Breakouts up are common on the symbols that happened to rise, whose baselines hold
// that rise. With many short histories, that alone would seem to be an edge.
func TestManyShortHistoriesAreNoEdge(t *testing.T) {
	all := parseRules(t, `
rules:
  - {name: either, sample: {pivots: 3%}, pattern: [1, 2], levels: {top: "p[1]", bottom: "p[0]"}, breakout: {above: top, below: bottom, within: 30d}}
`)
	var stars starCount
	for seed := range uint64(6) {
		r, bars := newReplay(t, all), randomCandles(seed, 400, 150)
		for i := range bars {
			r.push(&bars[i])
		}
		stars.add(r.measurement("1t,3t"))
		r.Close()
	}
	t.Logf("%d of %d intervals are starred", stars.starred, stars.intervals)
	if stars.intervals < 24 || stars.starred > 4 {
		t.Error("want about 1 in 20 of 24")
	}
}

type starCount struct{ intervals, starred int }

func (n *starCount) add(s *measurement) {
	for _, f := range s.listed {
		for _, c := range s.compare(f) {
			if c.Margin != "" {
				n.intervals++
			}
			if c.Clear {
				n.starred++
			}
		}
	}
}
