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
	"ctwatch/internal/screen"
	"ctwatch/internal/tick"
)

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func parse(t testing.TB, lines ...string) []*rules.Rule {
	t.Helper()
	all, err := rules.Parse("test.yaml", []byte("rules:\n  - {"+strings.Join(lines, "}\n  - {")+"}\n"))
	if err != nil {
		t.Fatal(err)
	}
	return all
}

// traderTicks runs over a night on which New York's clocks change, with ties,
// late ticks, prints without a price, heartbeats, and a symbol that seldom trades.
func traderTicks(r *rand.Rand, n int) []tick.Tick {
	now := pick(r, time.Date(2024, 3, 9, 12, 0, 0, 0, time.UTC), time.Date(2024, 11, 2, 12, 0, 0, 0, time.UTC)).UnixNano()
	symbols, prices, ticks := []string{"A", "AB.C", "QUIET"}, []float64{100, -50, 3}, make([]tick.Tick, n)
	for i := range ticks {
		k := pick(r, 0, 0, 0, 0, 1, 1, 1, 2)
		now += int64(pick(r, 0, 1, 20, 60, 60, 120, 300)) * 1e9
		prices[k] += float64(r.IntN(9)-4) / 4
		ticks[i] = tick.Tick{Symbol: []byte(symbols[k]), Time: now, Price: prices[k], Size: float64(r.IntN(6))}
		switch r.IntN(30) {
		case 0:
			ticks[i].Time -= r.Int64N(60) * 1e9
		case 1:
			ticks[i].Kind, ticks[i].Price = tick.VolumeOnly, 0
		case 2:
			ticks[i] = tick.Tick{Time: now, Kind: tick.Heartbeat}
		}
	}
	return ticks
}

// traderRules use ranges, fits, hours, graces, indicators, levels and breakouts.
func traderRules(t testing.TB, r *rand.Rand, prefix string, n int) []*rules.Rule {
	var lines []string
	for i := range n {
		pattern, sign := []string{"0"}, pick(r, 1, -1)
		for level := 0; len(pattern) < 4 || len(pattern) < 7 && r.IntN(2) == 0; sign = -sign {
			level += sign * (1 + r.IntN(4))
			pattern = append(pattern, fmt.Sprint(level))
		}
		fields := []string{
			fmt.Sprintf("name: %s%d-%d, pattern: [%s], timezone: America/New_York", prefix, r.IntN(100), i, strings.Join(pattern, ",")),
			"tree: " + pick(r, "min", "max", "both"),
			"sample: " + pick(r, "{pivots: 0.5..5}", "{pivots: 0.5..5}", "{pivots: 0.3%..30%}", "{pivots: 1}", "changes", "{volume: 9}",
				"{bars: 7m}", "{bars: 7m, grace: 30s}", "{bars: 25m, grace: 0s}"),
			pick(r, "", "errors: [mismatch]", "errors: [swap, mismatch]", "errors: [swap, insertion, deletion]"),
			pick(r, "", "fit: 0.6", "fit: 0.9", "fit: 0.2"),
			pick(r, "", "", `hours: "09:30-16:00"`, `hours: "20:00-09:00"`),
			pick(r, "", "", "repeat: every", "cooldown: 1h"),
			pick(r, "", "", `symbols: "A*"`),
			pick(r, "", "", "where: volume > 20 and sessions == 1", "where: 'fit > 0.5 and t[-1] > 600'", "where: high - low >= 2",
				`where: 'price > sma("10m", 3) and volume < 4 * avg_volume("30m", 2)'`),
		}
		if r.IntN(2) == 0 {
			fields = append(fields, `levels: {edge: "t[0] == t[-1] ? 0 : kind == 'deletion' ? last : line(0, -1) - 0.25", top: high, aim: edge - top + price}`,
				pick(r, "", "breakout: {below: edge, unless_above: top}", "breakout: {above: edge, within: 30m}", "breakout: {below: edge, above: top, within: 3x}"))
		}
		lines = append(lines, strings.Join(slices.DeleteFunc(fields, func(field string) bool { return field == "" }), ", "))
	}
	return parse(t, lines...)
}

func TestTradersRulesAgreeWithTheModel(t *testing.T) {
	outcomes, byClock := map[Outcome]int{}, 0
	for seed := range uint64(12) {
		r := rand.New(rand.NewPCG(seed, 6))
		all, ticks := traderRules(t, r, "r", 16), traderTicks(r, 1500)
		want := model(all, ticks)
		for algorithm := range matchers.Algorithm(len(matchers.AlgorithmNames)) {
			e := New(program(t, algorithm, all...), DefaultLimits)
			if algorithm == matchers.PD {
				e.Observe(Observer{Step: func(step *Step) { outcomes[step.Outcome]++ }})
			}
			sameAlerts(t, push(t, e, ticks, 0, len(ticks)), want)
		}
		byClock += len(slices.DeleteFunc(want, func(a alert.Alert) bool { return !a.ByClock }))
	}
	for outcome := PoorFit; outcome <= Sent; outcome++ {
		if outcomes[outcome] == 0 && outcome != NoLevel || byClock == 0 {
			t.Errorf("outcome %d never came up, or no alert came by the clock: %v, %d", outcome, outcomes, byClock)
		}
	}
}

func TestARangeIsTheBestOfItsScales(t *testing.T) {
	const rule = "pattern: [0, 3, 1, 4, 2], tree: both, errors: [mismatch], fit: 0.7, repeat: every, name: "
	contested := 0
	for seed := range uint64(6) {
		ticks, ranged := traderTicks(rand.New(rand.NewPCG(seed, 7)), 3000), parse(t, rule+"r, sample: {pivots: 0.2..3}")
		best := map[int64]alert.Alert{}
		for _, scale := range []string{"0.2", "0.3", "0.5", "0.7", "1", "1.5", "2", "3"} {
			for _, a := range run(t, program(t, matchers.PD, parse(t, rule+"r, sample: {pivots: "+scale+"}")...), ticks) {
				rival, ok := best[a.Position.Offset]
				if a.Scale = scale; !ok || a.Fit >= rival.Fit {
					best[a.Position.Offset] = a
				}
				if ok {
					contested++
				}
			}
		}
		var want []alert.Alert
		for i := range ticks {
			if a, ok := best[int64(i)]; ok {
				want = append(want, a)
			}
		}
		sameAlerts(t, run(t, program(t, matchers.Index, ranged...), ticks), want)
	}
	if contested == 0 {
		t.Error("no two scales matched at one tick")
	}
}

func TestLaterTicksChangeNoAlert(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 8))
	p, ticks, others := program(t, matchers.Index, mixedRules(t, r, "r", 16)...), traderTicks(r, 600), traderTicks(r, 600)
	whole := run(t, p, ticks)
	for n := 0; n < len(ticks); n += 23 {
		later := func(a alert.Alert) bool { return a.Position.Offset >= int64(n) }
		got := run(t, p, slices.Concat(ticks[:n], others[n:]))
		sameAlerts(t, slices.DeleteFunc(got, later), slices.DeleteFunc(slices.Clone(whole), later))
	}
	if len(whole) < 50 {
		t.Errorf("only %d alerts", len(whole))
	}
}

func TestARestoreOrReloadAtAnyTickChangesNothing(t *testing.T) {
	for seed := range uint64(4) {
		r, limits := rand.New(rand.NewPCG(seed, 9)), DefaultLimits
		steady, ticks := mixedRules(t, r, "r", 12), someAsBars(r, traderTicks(r, 500))
		if seed%2 == 1 {
			limits.Screen = screen.Options{DropLate: seed == 1, DropResent: true, MaxJump: 1.5}
			for i := range ticks {
				ticks[i].ID = 1 + r.Uint64N(40)
			}
		}
		for i := 20; i < len(ticks); i += 1 + r.IntN(60) { // dated ahead, and a burst that shows it
			for k := range 5 {
				ticks = slices.Insert(ticks, i, tick.Tick{Symbol: []byte("A"), Time: ticks[i].Time + int64(4-k)*1e8, Price: 100 + float64(r.IntN(9))})
			}
			ticks[i].Time += int64(time.Hour)
			i += 5
		}
		programs := []*Program{program(t, matchers.Index, steady...)}
		for algorithm := range matchers.Algorithm(len(matchers.AlgorithmNames)) {
			programs = append(programs, program(t, algorithm, slices.Concat(steady, mixedRules(t, r, "passing", 4))...))
		}
		want := push(t, New(programs[0], limits), ticks, 0, len(ticks))

		e, got := New(programs[0], limits), []alert.Alert(nil)
		for i := range ticks {
			switch p := pick(r, programs...); r.IntN(3) {
			case 0:
				e.Reload(p)
			case 1:
				e = restore(t, p, limits, snapshotOf(e))
			default: // the tick comes while the snapshot is being taken
				e.BeginSnapshot()
				push(t, e, ticks, i, i+1)
				data, _ := e.ContinueSnapshot()
				e = restore(t, p, limits, data.Bytes())
			}
			got = append(got, push(t, e, ticks, i, i+1)...)
		}
		sameAlerts(t, slices.DeleteFunc(got, func(a alert.Alert) bool { return strings.HasPrefix(a.Rule, "passing") }), want)
		if len(want) < 20 {
			t.Errorf("seed %d: only %d alerts", seed, len(want))
		}
	}
}

func TestBoundsTestedFirstChangeNoAlert(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 10))
	var lines []string
	for i := range 200 {
		values := strings.ReplaceAll(fmt.Sprint(r.Perm(4+r.IntN(3))), " ", ",")
		bound := pick(r, "range_pct >= %v", "%v < high - low", "change_pct <= -%v", "duration < 100 * 6 and volume >= %v")
		lines = append(lines, fmt.Sprintf("name: r%d, pattern: %s, errors: [%s], where: "+bound, i, values, pick(r, matchers.KindNames[1:]...), math.Round(r.ExpFloat64()*8)/4))
	}
	all, ticks := parse(t, lines...), traderTicks(r, 800)
	gated := program(t, matchers.Index, all...)
	if gates := gated.groups[0].gates; len(gates) != 4 || len(gates[0].banks) < 2 {
		t.Fatalf("%d gates", len(gates))
	}
	sameAlerts(t, run(t, gated, ticks), run(t, program(t, matchers.PD, all...), ticks))
}

func TestWarmingUpGivesNewRulesTheirPastAndLeavesTheOthersAlone(t *testing.T) {
	for seed := range uint64(8) {
		r := rand.New(rand.NewPCG(seed, 11))
		old, ticks := mixedRules(t, r, "old", 8), traderTicks(r, 1200)
		added := parse(t,
			`name: new-bars, pattern: [1, 3, 2], sample: {bars: 11m, grace: 1s}, repeat: every, where: 'price < sma("13m", 30) + 3'`,
			"name: new-candles, pattern: [1, 3, 2], sample: {candles: [11m, 1h]}, repeat: every, where: 'stood[1] > n[2] and high - low > atr(5)'",
			"name: new-strength, pattern: [1, 3, 2, 4, 0, 6, 5, 7], errors: mismatch, sample: {candles: 2m}, timezone: America/New_York, repeat: every, where: 'n[-1] > 2 * leg[1] + 10'",
			"name: new-longer, pattern: [1, 3, 2, 4, 0, 6, 5, 7], errors: [mismatch, insertion, deletion], repeat: every",
			"name: new-range, pattern: [0, 2, 1, 3], sample: {pivots: 1%..20%}, repeat: every")
		both := program(t, matchers.Index, slices.Concat(old, added)...)
		want := slices.DeleteFunc(run(t, both, ticks), func(a alert.Alert) bool { return a.Position.Offset < 610 })

		e, history := New(program(t, matchers.Index, old...), DefaultLimits), NewHistory(both, DefaultLimits)
		push(t, e, ticks, 0, 600)
		e.Reload(both)
		cold := slices.DeleteFunc(e.Lacking(), func(name string) bool { return name < "new" || name > "nex" })
		if !slices.Contains(cold, "new-bars") {
			t.Errorf("lacking: %v", cold)
		}
		push(t, e, ticks, 600, 610)
		short := func() bool {
			for name := range e.Short() {
				if name == "new-bars" {
					return true
				}
			}
			return false
		}
		push(t, history, ticks, 0, 610)
		before := short()
		e.WarmUp(history, cold)
		if sameAlerts(t, push(t, e, ticks, 610, len(ticks)), want); !before || short() {
			t.Errorf("short of bars: %v before, %v after", before, short())
		}
	}
}
