package main

import (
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
		alerts += printed(t, "", "replay", testenv.Shared(t, "ticks/"+file), "--rules", "../../configs/rules")
	}
	for _, name := range rules.ShapeNames() {
		if n := strings.Count(alerts, `"rule":"`+name+`"`); n < 5 || n > bars/50 {
			t.Errorf("%s fired %d times in %d bars", name, n, bars)
		}
	}
}
