package main

import (
	"fmt"
	"strings"
	"testing"

	"ctwatch/internal/rules"
	"ctwatch/internal/testenv"
)

// A default that never fires is as useless as one that floods.
func TestEveryShapeFiresOnRealPricesButSeldom(t *testing.T) {
	const bars = 150_585
	alerts := ""
	for _, file := range []string{"btcusdt-hourly-2018-2022.csv", "us-20-stocks-daily-wide.csv"} {
		for _, shapes := range []string{"shapes.yaml", "breakouts.yaml"} {
			alerts += printed(t, "", "replay", testenv.Shared(t, "ticks/"+file), "--rules", "../../configs/rules/"+shapes)
		}
	}
	for _, shape := range rules.Shapes() {
		if n := strings.Count(alerts, `"rule":"`+shape.Name+`"`); n < 5 || n > bars/50 {
			t.Errorf("%s fired %d times in %d bars", shape.Name, n, bars)
		}
	}
}

func TestAShapeWrittenOutGivesTheAlertsOfThatShape(t *testing.T) {
	prices, written := testenv.Shared(t, "ticks/btcusdt-hourly-2018-2022.csv"), printed(t, "", "rules", "shapes", "--yaml")
	const sample = "sample: {candles: 4h}"
	var previous string
	for _, tolerance := range []string{"1", "2"} {
		copies := strings.NewReplacer("sample: {candles: 1d}", sample, "tolerance: 1 ", "tolerance: "+tolerance+" ").Replace(written)
		loaded, err := rules.Parse("copies.yaml", []byte(copies))
		if err != nil {
			t.Fatal(err)
		}
		named := "rules:\n"
		for _, r := range loaded {
			named += fmt.Sprintf("  - {name: %s, shape: %[1]s, %s, tolerance: %s}\n", r.Name, sample, tolerance)
			if warnings := r.Warnings(); warnings != nil || r.Source.Shape != "" {
				t.Errorf("the copy of %s names the shape %q, and warns: %q", r.Name, r.Source.Shape, warnings)
			}
		}
		got, want := printed(t, "", "replay", prices, "--rules", saveRule(t, copies)), printed(t, "", "replay", prices, "--rules", saveRule(t, named))
		if got != want || got == previous {
			t.Errorf("at tolerance %s the copies give %d bytes of alerts, the shapes %d, and the tolerance before %d", tolerance, len(got), len(want), len(previous))
		}
		previous = got
	}
	for _, name := range rules.ShapeNames() {
		if !strings.Contains(previous, `"rule":"`+name+`"`) {
			t.Errorf("%s never fired, so its copy is not tested", name)
		}
	}
}
