package chance

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"ctwatch/internal/rules"
)

func parse(t testing.TB, fields ...string) []*rules.Rule {
	t.Helper()
	var source strings.Builder
	for i, f := range fields {
		fmt.Fprintf(&source, "\n- {name: r%d, %s}", i, f)
	}
	all, err := rules.Parse("r.yaml", []byte("rules:"+source.String()))
	if err != nil {
		t.Fatal(err)
	}
	return all
}

func TestRatesAgreeWithTheory(t *testing.T) {
	const rise = "pattern: [1, 2, 3, 4], repeat: every" // three steps up: one window in eight
	cases := []struct {
		fields              string
		perThousand, perDay float64
		floods              bool
	}{
		{rise + ", symbols: [NOT-THE-WALK]", 125, 86400 / 8, true},
		{rise + ", sample: {bars: 1h}", 125, 24.0 / 8, false},
		{rise + ", sample: {bars: 1w}", 125, 1.0 / 7 / 8, false}, // longer than one lap
		{rise + ", sample: {volume: 6000}", 125, 1440 / 8, true},
		{rise + ", cooldown: 1w", 1000.0 / 86400, 1.0 / 7, false},
		// A day that moves 2% has about (2/1)² pivots of 1%, and every other one is a high.
		{"pattern: [1, 2], repeat: every, sample: {pivots: 1%}", 500, 2, true},
		{"pattern: [1, 2], repeat: every, sample: {pivots: 0.5}", 500, 8, true},
		{rise + ", where: range_pct > 5", 0, 0, false},
		{rise + ", sample: {pivots: 1e9}", 0, 0, false},
		// Each scale has its own pivots: 2 + 2/1.5² + 2/2² highs.
		{"pattern: [1, 2], repeat: every, sample: {pivots: 1%..2%}", 500, 3.39, true},
		{rise + ", fit: 1", 0, 0, false},
		{rise + ", sample: {bars: 1h, grace: 2s}", 125, 24.0 / 8, false},
		{rise + ", hours: 09:30-16:00, timezone: America/New_York", 125, 6.5 * 3600 / 8, true},
		{rise + ", hours: 22:00-04:00, sample: {bars: 1h}", 125, 6.0 / 8, false},
		{rise + ", hours: 09:30-16:00, sample: {bars: 1d}", 125, 1.0 / 8, false},
		{rise + ", sample: {bars: 1h}, levels: {a: first - 10 * (high - low)}, breakout: {above: a}", 125, 24.0 / 8, false},
		// One tick a bar would come too late for these to break out.
		{rise + ", sample: {bars: 1h}, levels: {a: price}, breakout: {above: a, below: a, within: 30m}", 125, 24.0 / 8, false},
		{`pattern: [1, 2], repeat: every, sample: {pivots: 10%}, where: 'rsi("1m", 14) >= 0'`, 500, 0.02, true},
		// These have their bars from the first point on, and the right volume in them.
		{rise + `, where: 'sma("1d", 200) > 0 and atr("1m", 14) > 0'`, 125, 86400 / 8, true},
		{rise + `, sample: {bars: 1h}, hours: 09:00-15:00, where: 'within(avg_volume("1h", 900), 360000, 1)'`, 125, 6.0 / 8, false},
	}
	for _, c := range cases {
		rates, err := Estimate(t.Context(), parse(t, c.fields), DefaultWalk)
		if err != nil {
			t.Fatal(err)
		}
		near := func(got, want float64) bool { return math.Abs(got-want) <= 0.07*want }
		if r := rates[0]; !near(r.PerThousand(), c.perThousand) || !near(r.PerDay(), c.perDay) || r.Floods() != c.floods {
			t.Errorf("{%s}: got %+v, %v per 1,000, floods %v", c.fields, r, r.PerThousand(), r.Floods())
		}
	}
}

// In one short walk, the price would stay on one side of a slow average.
func TestASlowIndicatorHoldsForSomeOfTheWalk(t *testing.T) {
	rates, err := Estimate(t.Context(), parse(t, `pattern: [1, 2], repeat: every, where: 'price > sma("1d", 200)'`), DefaultWalk)
	if got := rates[0].PerThousand(); err != nil || got < 100 || got > 400 {
		t.Errorf("got %v per 1,000 points, want about 250 (%v)", got, err)
	}
}

func TestEstimateStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Estimate(ctx, parse(t, "shape: triangle"), DefaultWalk); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func BenchmarkTenThousandRules(b *testing.B) {
	for name, fields := range map[string]string{
		"floods":    "pattern: [3, 1, 2, 5, 4], errors: [swap, mismatch], repeat: every, where: low > %d / 100",
		"ranges":    "pattern: [0, 6, 3, 10, 3, 6.%d], errors: [mismatch], fit: 0.98, sample: {pivots: 0.1%%..3%%}",
		"context":   `pattern: [1, 3, 2], sample: {pivots: 1.%d%%}, where: 'price > sma("1m", 50)'`,
		"candles":   "shape: double-top-breakout, sample: {candles: 1d}, tolerance: 1.%d",
		"samplings": "shape: triangle, sample: {pivots: 1.%d%%}",
	} {
		var each []string
		for i := range 10_000 {
			each = append(each, fmt.Sprintf(fields, i))
		}
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := Estimate(b.Context(), parse(b, each...), DefaultWalk); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
