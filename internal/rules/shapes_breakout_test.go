package rules_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/engine"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/tick"
)

// breakoutRules gives each shape that has a breakout a rule of its name.
func breakoutRules(t *testing.T, fields string) []*rules.Rule {
	file := "rules:\n"
	for _, s := range rules.Shapes() {
		if s.Breakout != nil {
			file += fmt.Sprintf("  - {name: %s, shape: %[1]s, %s}\n", s.Name, fields)
		}
	}
	all, err := rules.Parse("r.yaml", []byte(file))
	if err != nil {
		t.Fatal(err)
	}
	return all
}

// alertsOn takes prices that are a second apart, and returns the alerts by rule.
func alertsOn(t *testing.T, all []*rules.Rule, prices []float64) map[string][]alert.Alert {
	program, err := engine.Compile(all, matchers.Index)
	if err != nil {
		t.Fatal(err)
	}
	e, at, byRule := engine.New(program, engine.DefaultLimits), tick.Position{Source: &tick.Source{}}, map[string][]alert.Alert{}
	for i, price := range prices {
		alerts, err := e.Push(&tick.Tick{Symbol: []byte("S"), Time: int64(i) * int64(time.Second), Price: price}, &at)
		if err != nil || e.Stats().ConditionErrors > 0 {
			t.Fatalf("error %v, %+v", err, e.Stats())
		}
		for _, a := range alerts {
			byRule[a.Rule] = append(byRule[a.Rule], a)
		}
	}
	return byRule
}

var upsideDown = strings.NewReplacer(
	"inverse-head", "head", "head", "inverse-head", "top", "bottom", "bottom", "top", "bull", "bear", "bear", "bull",
	"ascending", "descending", "descending", "ascending", "rising", "falling", "falling", "rising",
)

func levelNamed(a alert.Alert, name string) float64 {
	return a.Levels[slices.IndexFunc(a.Levels, func(l alert.Level) bool { return l.Name == name })].Price
}

func TestBreakoutShapesOnAWalkAndItsMirrorImage(t *testing.T) {
	random, walk, mirrored := rand.New(rand.NewPCG(1, 2)), make([]float64, 150_000), make([]float64, 150_000)
	for i := 1; i < len(walk); i++ {
		walk[i] = walk[i-1] + random.NormFloat64()
		mirrored[i] = -walk[i]
	}
	all := breakoutRules(t, "sample: {pivots: 0.5..10}")
	alerts, images := alertsOn(t, all, walk), alertsOn(t, all, mirrored)
	for _, rule := range all {
		if len(alerts[rule.Name]) == 0 {
			t.Errorf("%s never fired", rule.Name)
		}
		for _, a := range alerts[rule.Name] {
			way := func(price float64) float64 {
				return (price - levelNamed(a, "stop")) / (levelNamed(a, "target") - levelNamed(a, "stop"))
			}
			if at := way(a.TriggerPrice); !(0 < at && at < 1 && way(levelNamed(a, "level")) < at) {
				t.Errorf("%s: %v is not past its level, and between stop and target: %v", rule.Name, a.TriggerPrice, a.Levels)
			}
		}
		same := func(a, b alert.Alert) bool {
			return a.Time == b.Time && levelNamed(a, "stop") == -levelNamed(b, "stop") && levelNamed(a, "target") == -levelNamed(b, "target")
		}
		if rule.Name != "cup-and-handle-breakout" && !slices.EqualFunc(alerts[rule.Name], images[upsideDown.Replace(rule.Name)], same) {
			t.Errorf("%s is not %s upside down", rule.Name, upsideDown.Replace(rule.Name))
		}
	}
}

// Each pattern is thus a fair picture, and each order of level points has its tree.
func TestEveryPatternOfABreakoutShapeIsAnInstance(t *testing.T) {
	for _, rule := range breakoutRules(t, "sample: ticks, breakout: none") {
		rule.Where, _ = rule.Where.Split()
		for _, p := range rule.Patterns {
			if alerts := alertsOn(t, []*rules.Rule{rule}, p.Values)[rule.Name]; len(alerts) != 1 || alerts[0].Fit != 1 {
				t.Errorf("%s on %v: %+v", rule.Name, p.Values, alerts)
			}
		}
	}
}

// Checkpoints hold these, and a rule whose fingerprint changes loses its state.
func TestBreakoutShapesAreFrozen(t *testing.T) {
	var got []string
	for _, rule := range breakoutRules(t, "") {
		got = append(got, fmt.Sprintf("%s %016x", rule.Name, rule.Fingerprint))
	}
	if want := strings.Split(frozen, "\n"); !slices.Equal(got, want) {
		t.Errorf("the fingerprints are now\n%s", strings.Join(got, "\n"))
	}
}

const frozen = `head-and-shoulders-breakout 3ff4fb63215998fa
inverse-head-and-shoulders-breakout 33a61f08a50a766d
double-top-breakout 7697226a27b62654
double-bottom-breakout c4bbdfe424c40e12
triple-top-breakout a270ac373f7641b7
triple-bottom-breakout 19eb89939d9f2a27
ascending-triangle-breakout 8b00031862cbf04e
descending-triangle-breakout 9bff7798156a52b6
symmetrical-triangle-breakout fb9f49a5f7e0e7a0
rising-wedge-breakout c64e45a0fc62579f
falling-wedge-breakout 4b4022c105d3b093
bull-flag-breakout 39f76498c277ba7a
bear-flag-breakout 71999fbb9026d4a5
rectangle-breakout faebd9c34099fd5f
cup-and-handle-breakout f3450f2257a92a8e`
