package engine

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"ctwatch/internal/alert"
	"ctwatch/internal/matchers"
)

func TestLackingNamesOnlyRulesThatMissedTicks(t *testing.T) {
	ticks := traderTicks(rand.New(rand.NewPCG(1, 12)), 1200)
	const running = `name: running, pattern: [1, 3, 2, 4], where: 'price > sma("3m", 2)'`
	e := New(program(t, matchers.Index, parse(t, running)...), DefaultLimits)
	push(t, e, ticks, 0, len(ticks))
	e.Reload(program(t, matchers.Index, parse(t, running,
		"name: shorter, pattern: [2, 1, 3]",
		"name: nobody, pattern: [1, 2], sample: ticks, symbols: [NONE]",
		"name: longer, pattern: [1, 3, 2, 4, 0]",
		"name: sampling, pattern: [1, 2], sample: {bars: 1m}",
		`name: formula, pattern: [1, 2], where: 'price > ema("3m", 2)'`,
		`name: study, pattern: [1, 2], where: 'price > sma("4m", 2)'`)...))
	if got, want := e.Lacking(), []string{"formula", "longer", "sampling", "study"}; !slices.Equal(got, want) {
		t.Errorf("lacking %v, want %v", got, want)
	}
}

func TestHistoryFromBeforeTheStartChangesNoRunningRule(t *testing.T) {
	for seed := range uint64(8) {
		r := rand.New(rand.NewPCG(seed, 13))
		both := program(t, matchers.Index, parse(t,
			`name: old-bars, pattern: [1, 3, 2], sample: {bars: 5m}, errors: [swap], where: 'price > sma("7m", 9) - 50'`,
			"name: old-range, pattern: [0, 2, 1, 3], sample: {pivots: 1%..20%}",
			`name: new-bars, pattern: [1, 3, 2, 4], sample: {bars: 5m}, where: 'price > sma("7m", 9) - 50'`,
			"name: new-range, pattern: [0, 2, 1, 3, 2], sample: {pivots: 1%..20%}")...)
		ticks := traderTicks(r, 1200)
		warmed, plain, history := New(both, DefaultLimits), New(both, DefaultLimits), NewHistory(both, DefaultLimits)
		if raised := push(t, history, ticks, 0, 610); len(raised) > 0 {
			t.Fatalf("history raised %d alerts", len(raised))
		}
		push(t, warmed, ticks, 600, 610)
		push(t, plain, ticks, 600, 610)
		warmed.WarmUp(history, []string{"new-bars", "new-range"})
		old := func(e *Engine) []alert.Alert {
			return slices.DeleteFunc(push(t, e, ticks, 610, len(ticks)), func(a alert.Alert) bool { return strings.HasPrefix(a.Rule, "new") })
		}
		sameAlerts(t, old(warmed), old(plain))
	}
}
