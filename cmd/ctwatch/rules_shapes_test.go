package main

import (
	"bytes"
	"strings"
	"testing"

	"ctwatch/internal/rules"
	"ctwatch/internal/testenv"
)

// A default that never fires is as useless as one that floods.
func TestEveryShapeFiresOnRealPricesButSeldom(t *testing.T) {
	const days = 838
	path := testenv.Shared(t, "ticks/cryptodatadownload-btcusd-1h.csv")
	var stdout, stderr bytes.Buffer
	if execute(t.Context(), []string{"replay", path, "--rules", "../../configs/rules/shapes.yaml"}, nil, &stdout, &stderr) != 0 {
		t.Fatal(&stderr)
	}
	for _, name := range rules.ShapeNames() {
		if n := strings.Count(stdout.String(), `"rule":"`+name+`"`); n < 5 || n > days/3 {
			t.Errorf("%s fired %d times in %d days", name, n, days)
		}
	}
}
