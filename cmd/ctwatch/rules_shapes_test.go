package main

import (
	"bytes"
	"os"
	"strings"
	"testing"

	"ctwatch/internal/rules"
)

// A default that never fires is as useless as one that floods.
func TestEveryShapeFiresOnRealPricesButSeldom(t *testing.T) {
	const path, days = "../../../shared/ticks/cryptodatadownload-btcusd-1h.csv", 838
	if _, err := os.Stat(path); err != nil {
		t.Skip("../shared is absent")
	}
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
