package engine

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/tick"
)

var traderSymbols = []string{"A", "AB.C", "QUIET"}

// candleRules use all that a rule on candles can. A stored fixture depends on them.
func candleRules(t testing.TB, r *rand.Rand, prefix string, n int, samples ...string) []*rules.Rule {
	var lines []string
	for i := range n {
		fields := []string{
			fmt.Sprintf("name: %s%d-%d, sample: {candles: %s%s}", prefix, r.IntN(100), i, pick(r, samples...), pick(r, "", "", ", strength: 1", ", strength: 2..7")),
			"patterns: " + pick(r, "[[5, 1, 5]]", "[[1, 4, 2, 5]]", "[[3, 1, 5, 1, 3]]", "[[0, 9, 2, 7, 4, 6], [9, 0, 7, 2], [0, 9, 2, 7]]"),
			"tree: " + pick(r, "min", "max", "both"),
			pick(r, "", "", "errors: [mismatch]", "errors: [swap, insertion]"),
			pick(r, "", "", "fit: 0.8"),
			pick(r, "", "timezone: America/New_York", `timezone: America/New_York, hours: "09:30-16:00"`, `hours: "20:00-09:00"`),
			pick(r, "", "", "repeat: every"),
			pick(r, "", "where: 'stood[0] >= n[1] and all(wick, # < 1)'", "where: 'candle_volume > avg_volume(4) and volume > 9'",
				"tolerance: 2, where: 'all(leg, # <= 3 * tolerance) and candle_number - n[-1] < 4'", "where: 'p[1] > sma(6) or candle_high > candle_open'"),
			`levels: {edge: "line(0, 2)", top: high, bottom: low, aim: "edge + price - candle_close"}`,
			pick(r, "", "breakout: {below: edge, unless_above: top}", "breakout: {above: top, unless_below: edge, unless_by: touch}",
				"breakout: {above: edge, within: 30m}", "breakout: {below: bottom, above: top, within: 1.5x, by: touch}"),
		}
		lines = append(lines, strings.Join(slices.DeleteFunc(fields, func(field string) bool { return field == "" }), ", "))
	}
	return parse(t, lines...)
}

// mixedRules are traderRules, and half as many again on candles.
func mixedRules(t testing.TB, r *rand.Rand, prefix string, n int) []*rules.Rule {
	return append(traderRules(t, r, prefix, n), candleRules(t, r, prefix+"-candles", n/2, "2m", "[2m, 10m]", "5m, grace: 10s")...)
}

// someAsBars makes a bar of every third trade.
func someAsBars(r *rand.Rand, ticks []tick.Tick) []tick.Tick {
	for i := range ticks {
		if t := &ticks[i]; t.Kind == tick.Trade && r.IntN(3) == 0 {
			t.Form, t.Open = tick.Bar, t.Price+float64(r.IntN(3)-1)/4
			t.High, t.Low = max(t.Open, t.Price)+float64(r.IntN(3))/4, min(t.Open, t.Price)-float64(r.IntN(3))/4
		}
	}
	return ticks
}

// withoutDust clears what binary fractions leave of a level of zero, which the
// engine and the model reach by different sums.
func withoutDust(alerts []alert.Alert) []alert.Alert {
	for _, a := range alerts {
		for i, level := range a.Levels {
			if math.Abs(level.Price) < 1e-12 {
				a.Levels[i].Price = 0
			}
		}
	}
	return alerts
}

func TestRulesOnCandlesAgreeWithTheModel(t *testing.T) {
	outcomes, scales, byClock := map[Outcome]int{}, map[string]bool{}, 0
	for seed := range uint64(6) {
		r := rand.New(rand.NewPCG(seed, 12))
		all, ticks := candleRules(t, r, "r", 10, "2m", "[3m, 15m]", "5m, grace: 10s", "[2m, 1h], grace: 0s"), someAsBars(r, traderTicks(r, 2000))
		if seed%2 == 0 {
			all[0].Cooldown = time.Hour
		}
		want := withoutDust(candleModel(all, traderSymbols, ticks))
		for _, algorithm := range []matchers.Algorithm{matchers.Index, matchers.Algorithm(1 + seed%3)} {
			e := New(program(t, algorithm, all...), DefaultLimits)
			if algorithm != matchers.Index {
				e.Observe(Observer{Step: func(step *Step) { outcomes[step.Outcome]++ }})
			}
			sameAlerts(t, withoutDust(push(t, e, ticks, 0, len(ticks))), want)
		}
		for _, a := range want {
			if scales[a.Scale] = true; a.ByClock {
				byClock++
			}
		}
	}
	for outcome := PoorFit; outcome <= Sent; outcome++ {
		if outcomes[outcome] == 0 && outcome != NoLevel || byClock == 0 || !scales["2m/30"] || !scales["1h/1"] {
			t.Fatalf("outcome %d, a scale or the clock never came up: %v, %v, %d", outcome, outcomes, scales, byClock)
		}
	}
}

func TestTicksAndTheirCandlesGiveTheSameAlerts(t *testing.T) {
	for seed := range uint64(4) {
		r := rand.New(rand.NewPCG(seed, 13))
		all := append(candleRules(t, r, "r", 10, "5m", "[5m, 15m, 1h]"), parse(t,
			"name: top, shape: double-top-breakout, sample: {candles: 5m}, tolerance: 3",
			`name: ranges, pattern: [1, 3, 2], sample: {candles: 10m}, where: 'high - low > 2 * atr("5m", 3)', levels: {range: atr(4)}`)...)
		// A late tick can belong to an open hour, though its five minutes have closed.
		ticks := slices.DeleteFunc(traderTicks(r, 6000), func(t tick.Tick) bool { return t.Kind != tick.Trade || string(t.Symbol) != "A" })
		slices.SortStableFunc(ticks, func(a, b tick.Tick) int { return int((a.Time - b.Time) / 1e9) })
		ticks = append(ticks, tick.Tick{Symbol: []byte("A"), Time: ticks[len(ticks)-1].Time + int64(time.Hour)})
		var rows []tick.Tick
		for _, c := range modelCandles(parse(t, "name: r, pattern: [1, 2], sample: {candles: 5m}")[0], 5*time.Minute, "A", ticks) {
			rows = append(rows, tick.Tick{Symbol: []byte("A"), Time: c.Time, Form: tick.Bar, Open: c.Open, High: c.High, Low: c.Low, Price: c.Close, Size: c.Volume})
		}
		alertsOf := func(ticks []tick.Tick) []alert.Alert {
			alerts := run(t, program(t, matchers.Index, all...), ticks)
			for i := range alerts { // a row has only its start, and another place in its input
				a := &alerts[i]
				a.Time, a.ID, a.Confirms, a.Position.Offset = a.Time-a.Time%int64(5*time.Minute), alert.ID{}, alert.ID{}, 0
			}
			return alerts
		}
		want := alertsOf(ticks[:len(ticks)-1])
		if sameAlerts(t, alertsOf(rows), want); len(want) < 200 || !slices.ContainsFunc(want, func(a alert.Alert) bool { return a.Rule == "top" }) {
			t.Errorf("only %d alerts, or none of the shape", len(want))
		}
	}
}

func TestAnAlertOnABarsExtremeGivesItsClose(t *testing.T) {
	ticks := script("0:100 0:110")
	ticks[1].Form, ticks[1].Open = tick.Extreme, 104
	if got := spell(run(t, program(t, matchers.Index, parse(t, "name: r, pattern: [1, 2]")...), ticks)); got != "0:104:X" {
		t.Errorf("got %s", got)
	}
}

func TestOtherSamplingsSeeOnlyABarsClose(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 14))
	all := append(traderRules(t, r, "r", 12), parse(t, `name: ranges, pattern: [1, 3, 2], levels: {range: 'atr("5m", 3)'}`)...)
	p, ticks := program(t, matchers.Index, all...), traderTicks(r, 800)
	want := run(t, p, ticks)
	sameAlerts(t, run(t, p, someAsBars(r, ticks)), want)
}
