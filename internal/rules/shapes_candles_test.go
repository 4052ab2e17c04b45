package rules_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"ctwatch/internal/alert"
	"ctwatch/internal/rules"
)

// candleRules gives each shape a rule of its name, on candles of eight seconds.
func candleRules(t *testing.T, fields string) []*rules.Rule {
	file := "rules:\n"
	for _, name := range rules.ShapeNames() {
		file += fmt.Sprintf("  - {name: %s, shape: %[1]s, sample: {candles: 8s}, %s}\n", name, fields)
	}
	all, err := rules.Parse("r.yaml", []byte(file))
	if err != nil {
		t.Fatal(err)
	}
	return all
}

func walkOf(n int) []float64 {
	random, walk := rand.New(rand.NewPCG(1, 2)), make([]float64, n)
	for i := 1; i < n; i++ {
		walk[i] = walk[i-1] + random.NormFloat64()
	}
	return walk
}

// A power of two scales prices exactly. So the same alerts on prices that are
// mirrored and 1,024 times as large show that nothing is tuned to a price.
func TestShapesOnCandlesOnAWalkAndItsMirrorImage(t *testing.T) {
	walk := walkOf(80_000)
	mirrored := make([]float64, len(walk))
	for i, price := range walk {
		mirrored[i] = -1024 * price
	}
	all, opposite := candleRules(t, ""), strings.NewReplacer("higher-highs", "lower-lows", "lower-lows", "higher-highs")
	alerts, images := alertsOn(t, all, walk), alertsOn(t, all, mirrored)
	for _, rule := range all {
		if n := len(alerts[rule.Name]); n == 0 || n > len(walk)/8/40 {
			t.Errorf("%s fired %d times", rule.Name, n)
		}
		// These ask one tree about both sides, or have no opposite.
		lopsided := slices.ContainsFunc([]string{"cup", "rectangle", "symmetrical", "triangle"}, func(name string) bool { return strings.HasPrefix(rule.Name, name) })
		image := images[opposite.Replace(upsideDown.Replace(rule.Name))]
		if !lopsided && !slices.EqualFunc(alerts[rule.Name], image, func(a, b alert.Alert) bool { return a.Time == b.Time && a.Scale == b.Scale }) {
			t.Errorf("%s has %d alerts, and its opposite %d others upside down", rule.Name, len(alerts[rule.Name]), len(image))
		}
		for _, a := range alerts[rule.Name] {
			if rule.Breakout == nil {
				break
			}
			way := map[string]float64{alert.Up: 1, alert.Down: -1}[a.Direction]
			if math.Min(way*(levelNamed(a, "target")-levelNamed(a, "level")), way*(a.TriggerPrice-levelNamed(a, "stop"))+3) <= 0 { // the next tick may step back
				t.Errorf("%s breaks %s at %v, with %v", rule.Name, a.Direction, a.TriggerPrice, a.Levels)
			}
		}
	}
}

func TestToleranceGivesEveryShapeFewerMatchesOrMore(t *testing.T) {
	walk := walkOf(40_000)
	strict, loose := alertsOn(t, candleRules(t, "tolerance: 0.7"), walk), alertsOn(t, candleRules(t, "tolerance: 1.5"), walk)
	for _, name := range rules.ShapeNames() {
		if len(strict[name]) >= len(loose[name]) {
			t.Errorf("%s fires %d times at 0.7, and %d at 1.5", name, len(strict[name]), len(loose[name]))
		}
	}
}

func TestWarningsOfWhatARuleCannotHaveMeant(t *testing.T) {
	for fields, want := range map[string]string{
		"shape: double-top-breakout, fit: 0.6":                                          "fit: 0.6 changes nothing, since the shape asks for 0.7",
		"shape: double-top-breakout, sample: {candles: 1d}, fit: 0.3":                   "fit: 0.3 cannot loosen a shape",
		"shape: double-top-breakout, fit: 0.9":                                          "",
		"pattern: [1, 2, 3], sample: {candles: 1d}":                                     "swings go up and down in turn",
		"pattern: [1, 2], sample: {bars: 1d}, timezone: Asia/Tokyo":                     "cut at midnight UTC and not in Asia/Tokyo; {candles: 1d}",
		"pattern: [1, 2], sample: {bars: 1d}, timezone: Asia/Tokyo, hours: 09:00-15:00": "",
		"pattern: [1, 2], sample: {bars: 1d}":                                           "",
		// A released rule may use what are now the names of candles' facts.
		"pattern: [1, 2], levels: {n: low, tolerance: n + 1, x: tolerance}, where: let leg = 2; leg > 1": "",
	} {
		all, err := rules.Parse("r.yaml", []byte("rules: [{name: r, "+fields+"}]"))
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.Join(all[0].Warnings(), "\n"); !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%s: %q", fields, got)
		}
	}
}

// Checkpoints hold the fingerprints, and a rule whose fingerprint changes loses its state.
func TestShapesOnCandlesAreFrozen(t *testing.T) {
	var sum uint64
	for _, rule := range candleRules(t, "") {
		sum += rule.Fingerprint
	}
	if sum != 0xb2ca6cddc05dea10 {
		t.Errorf("the fingerprints now add up to %#x", sum)
	}
}
