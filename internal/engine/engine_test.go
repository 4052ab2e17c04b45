package engine

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"
	"unsafe"

	"ctwatch/bench/workload"
	"ctwatch/internal/alert"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/rules/where"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

var (
	source    = &tick.Source{Topic: "ticks"}
	samplings = []series.Sampling{
		{Method: series.Changes}, {Method: series.Ticks}, {Method: series.Bars, Interval: 40 * time.Second},
		{Method: series.Volume, Amount: 7}, {Method: series.Pivots, Amount: 2}, {Method: series.Pivots, Amount: 1.5, Percent: true},
	}
)

func condition(source string, points int) *where.Program {
	p, mistakes := where.Compile(source, points, time.UTC)
	if mistakes != nil {
		panic(fmt.Sprint(source, mistakes))
	}
	return p
}

func program(t testing.TB, algorithm matchers.Algorithm, all ...*rules.Rule) *Program {
	t.Helper()
	p, err := Compile(all, algorithm)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func ruleOf(name string, allowed matchers.Kinds, values ...float64) *rules.Rule {
	return &rules.Rule{Name: name, Patterns: []matchers.Pattern{{Values: values, Errors: allowed}}}
}

// push gives the engine ticks[from:to], each at its index as offset and logged at its time.
func push(t testing.TB, e *Engine, ticks []tick.Tick, from, to int) (all []alert.Alert) {
	t.Helper()
	at := tick.Position{Source: source}
	for i := from; i < to; i++ {
		if i%Lookahead == 0 {
			e.Prefetch(to-i, func(k int) []byte { return ticks[i+k].Symbol })
		}
		at.Offset, at.Logged = int64(i), ticks[i].Time
		alerts, err := e.Push(&ticks[i], &at)
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, alerts...)
	}
	return all
}

func run(t testing.TB, p *Program, ticks []tick.Tick) []alert.Alert {
	t.Helper()
	return push(t, New(p, DefaultLimits), ticks, 0, len(ticks))
}

func sameAlerts(t testing.TB, got, want []alert.Alert) {
	t.Helper()
	for i := range min(len(got), len(want)) {
		if g, w := got[i].AppendJSON(nil), want[i].AppendJSON(nil); string(g) != string(w) || !slices.EqualFunc(got[i].Points, want[i].Points, sameVolume) {
			t.Fatalf("alert %d:\n got %s\nwant %s", i, g, w)
		}
	}
	if len(got) != len(want) {
		t.Fatalf("%d alerts, want %d", len(got), len(want))
	}
}

// sameVolume forgives a window that keeps none, since no rule reads them.
func sameVolume(a, b series.Point) bool { return a.Volume == b.Volume || math.IsNaN(a.Volume+b.Volume) }

// ticksOf is one symbol's prices, a second apart.
func ticksOf(symbol string, prices ...float64) (ticks []tick.Tick) {
	for i, price := range prices {
		ticks = append(ticks, tick.Tick{Symbol: []byte(symbol), Time: int64(i+1) * 1e9, Price: price})
	}
	return ticks
}

// randomTicks has repeated prices, and now and then a tick that is out of order.
func randomTicks(r *rand.Rand, n int) []tick.Tick {
	symbols := []string{"A", "AB.C", "BTC/USD-PERPETUAL"}
	prices, ticks := []float64{100, -50, 0}, make([]tick.Tick, n)
	for i := range ticks {
		k := r.IntN(len(symbols))
		prices[k] += float64(r.IntN(5) - 2)
		at := 1000 + 5*int64(i)
		if r.IntN(20) == 0 {
			at -= r.Int64N(100)
		}
		ticks[i] = tick.Tick{Symbol: []byte(symbols[k]), Time: at * 1e9, Price: prices[k], Size: float64(r.IntN(6))}
	}
	return ticks
}

func randomRules(r *rand.Rand, n int) (all []*rules.Rule) {
	for i := range n {
		rule := &rules.Rule{
			Name: fmt.Sprint("rule-", r.IntN(100), "-", i), Sample: samplings[i%len(samplings)], Every: r.IntN(3) == 0,
			Symbols:  []rules.Selector{nil, nil, {"A*"}, {"!A"}, {"A", "AB.C"}}[r.IntN(5)],
			Cooldown: time.Duration(r.IntN(2)*r.IntN(300)) * time.Second, Fingerprint: r.Uint64(),
		}
		for range 1 + r.IntN(2) {
			p := matchers.Pattern{Tree: matchers.Tree(r.IntN(3)), Errors: matchers.Kinds(r.Uint32()) & matchers.AllErrors}
			for range 3 + r.IntN(4) {
				p.Values = append(p.Values, float64(r.IntN(6)))
			}
			rule.Patterns = append(rule.Patterns, p)
		}
		if i > 6 && r.IntN(4) == 0 {
			rule.Patterns = all[i-len(samplings)].Patterns
		}
		if r.IntN(3) == 0 {
			rule.Where = condition(`let n = first + (kind == "swap" ? 1 : kind == "mismatch" ? 2 : kind == "deletion" ? 4 : 0); n != 3 * round(n / 3)`, 3)
		}
		all = append(all, rule)
	}
	return all
}

func TestEveryAlgorithmAgreesWithTheModel(t *testing.T) {
	confirmed := 0
	for seed := range uint64(8) {
		r := rand.New(rand.NewPCG(seed, 1))
		all, ticks := randomRules(r, 24), randomTicks(r, 700)
		want := model(all, ticks)
		for algorithm := range matchers.AlgorithmNames {
			sameAlerts(t, run(t, program(t, matchers.Algorithm(algorithm), all...), ticks), want)
		}
		for _, a := range want {
			if a.Confirms != (alert.ID{}) {
				confirmed++
			}
		}
	}
	if confirmed == 0 {
		t.Error("no alert confirmed another")
	}
}

func TestAlertsOfAPrefixAreAPrefixOfTheAlerts(t *testing.T) {
	for i, sampling := range samplings {
		r := rand.New(rand.NewPCG(uint64(i), 2))
		all, ticks := randomRules(r, 6), randomTicks(r, 300)
		for _, rule := range all {
			rule.Sample = sampling
		}
		p := program(t, matchers.Index, all...)
		whole := run(t, p, ticks)
		if len(whole) == 0 {
			t.Fatalf("%v raised no alert", sampling)
		}
		for n := range ticks {
			known, _ := slices.BinarySearchFunc(whole, n, func(a alert.Alert, n int) int { return int(a.Position.Offset) - n })
			sameAlerts(t, run(t, p, ticks[:n]), whole[:known])
		}
	}
}

func TestAnExactMatchConfirmsItsDeletionThroughACooldown(t *testing.T) {
	v := ruleOf("v", matchers.Kinds(0).With(matchers.Deletion), 5, 3, 1, 2, 4)
	v.Cooldown = time.Hour
	alerts := run(t, program(t, matchers.Index, v), ticksOf("X", 50, 30, 10, 20, 40, 30, 10, 20, 40))
	if len(alerts) != 2 || alerts[0].Kind != matchers.Deletion || alerts[1].Kind != matchers.Exact || alerts[1].Confirms != alerts[0].ID {
		t.Fatalf("got %+v", alerts)
	}
}

func TestAFailingConditionIsFalseAndCounted(t *testing.T) {
	r := ruleOf("rise", 0, 1, 2)
	r.Where = condition("first > 50 or p[at - 2] > 0", 2)
	e := New(program(t, matchers.Index, r), DefaultLimits)
	if alerts := push(t, e, ticksOf("X", 1, 2, 3), 0, 3); len(alerts) != 0 || e.Stats().ConditionErrors != 2 {
		t.Errorf("%d alerts, %+v", len(alerts), e.Stats())
	}
}

func TestUnmatchedNamesRulesThatSelectNothing(t *testing.T) {
	all, typo, listed := ruleOf("all", 0, 1, 2), ruleOf("typo", 0, 1, 2), ruleOf("listed", 0, 1, 2)
	typo.Symbols, listed.Symbols = rules.Selector{"BCT*"}, rules.Selector{"ETH", "BTC"}
	e := New(program(t, matchers.Index, all, typo, listed), DefaultLimits)
	push(t, e, ticksOf("BTC", 1), 0, 1)
	if got := e.Unmatched(); !slices.Equal(got, []string{"typo"}) {
		t.Errorf("got %v", got)
	}
}

func TestATickWithoutAnAlertAllocatesNothing(t *testing.T) {
	for algorithm, name := range matchers.AlgorithmNames {
		// With a condition that never holds, the short pattern takes every step short of an alert.
		never := ruleOf("never", matchers.AllErrors, 3, 1, 2)
		never.Where = condition("p[1] < 0", 3)
		p := program(t, matchers.Algorithm(algorithm), append(workload.Rules(50), never)...)
		allocations := func() float64 {
			e, market, at := New(p, DefaultLimits), workload.NewMarket(20, 1), &tick.Position{Source: source}
			return testing.AllocsPerRun(1, func() {
				for range 2000 {
					next := market.Next()
					if alerts, _ := e.Push(&next, at); len(alerts) > 0 {
						t.Fatal("the seed was meant to raise no alert")
					}
				}
			})
		}
		// The count is of the whole process. What the engine allocates, it does in each of these equal runs.
		if n := min(allocations(), allocations(), allocations()); n != 0 {
			t.Errorf("%s: %v allocations", name, n)
		}
	}
}

func TestPrefetchingChangesNoAlert(t *testing.T) {
	all := workload.RulesOf(workload.Patterns(3, 5, 6))
	all[0].Sample, all[0].Symbols = series.Sampling{Method: series.Ticks}, rules.Selector{"S1*"}
	all[1].Symbols, all[2].Symbols = rules.Selector{"!S0*"}, rules.Selector{"!S0*"}
	p, ticks := program(t, matchers.Index, all...), standardTicks(2*cachedSymbols, 12*cachedSymbols)
	e, want := New(p, DefaultLimits), []alert.Alert(nil)
	for i := range ticks {
		alerts, _ := e.Push(&ticks[i], &tick.Position{Source: source, Offset: int64(i), Logged: ticks[i].Time})
		want = append(want, alerts...)
	}
	if sameAlerts(t, run(t, p, ticks), want); len(want) == 0 {
		t.Error("no alerts to compare")
	}
}

func TestSymbolsAndBandsFillWholeLinesOfTheCache(t *testing.T) {
	var s symbol
	hot := unsafe.Offsetof(s.screen) + unsafe.Offsetof(s.screen.Behind)
	if strconv.IntSize == 64 && (unsafe.Sizeof(s)%64 != 0 || hot >= 64 || unsafe.Sizeof(series.Band{})%64 != 0) {
		t.Errorf("a symbol has %d bytes, its last hot one at %d, and a band %d", unsafe.Sizeof(s), hot, unsafe.Sizeof(series.Band{}))
	}
}
