//go:build integration

// Package labelled holds the built-in shapes to the share of an expert's
// patterns that the README promises; see bench/labelled.
package labelled

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"ctwatch/internal/testbed"
	"ctwatch/internal/testenv"
)

func TestMain(m *testing.M) { testbed.Main(m, testbed.Options{}) }

func TestTheShapesFindAnExpertsPatternsOnTheStocksHeldOut(t *testing.T) {
	table, stderr, code := testbed.Run(t, exec.Command(testenv.Path(t, "bench/labelled/measure.py"), testbed.Binary(t), testenv.Shared(t, "labelled")))
	if code != 0 {
		t.Fatal(stderr)
	}
	for group, least := range map[string]float64{"tops and bottoms": 65, "of 30 candles or more": 55, "triangles and rectangles": 25} {
		var labels, found, alerts float64
		_, row, _ := strings.Cut(table, group)
		_, err := fmt.Sscanf(row, "%f %f%% %f", &labels, &found, &alerts)
		// The row of wide labels has no alerts of its own, so its third number is another column's.
		if err != nil || found < least || alerts > 5 && !strings.HasPrefix(group, "of") {
			t.Errorf("%s: %v%% found at %v alerts a label (%v), in\n%s", group, found, alerts, err, table)
		}
	}
}
