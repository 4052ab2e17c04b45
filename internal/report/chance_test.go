package report

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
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
	intervals, starred := 0, 0
	for seed := range uint64(40) {
		r := newReplay(t, all)
		for _, trade := range shuffled(seed) {
			r.push(&trade)
		}
		s := r.measurement("6h,1d,5t,2p")
		for _, f := range s.listed {
			for _, c := range s.compare(f) {
				if c.Margin != "" {
					intervals++
				}
				if c.Clear {
					starred++
				}
			}
		}
		r.Close()
	}
	t.Logf("%d of %d intervals are starred", starred, intervals)
	if intervals < 750 || starred < intervals/40 || starred > intervals/13 {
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
