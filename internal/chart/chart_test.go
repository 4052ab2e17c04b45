package chart

import (
	"math"
	"strings"
	"testing"
)

func TestLine(t *testing.T) {
	for _, c := range []struct {
		values []float64
		want   string
	}{
		{[]float64{3, 1, 3}, "●       ●\n  ·   ·\n    ●"},
		{[]float64{math.MaxFloat64, -math.MaxFloat64, math.MaxFloat64}, "●       ●\n  ·   ·\n    ●"},
		{[]float64{5, 5}, "● · · · ●\n\n"},
		{make([]float64, 100), "●●●●●●●●●\n\n"},
	} {
		if got := strings.Join(Line(c.values, 9, 3), "\n"); got != c.want {
			t.Errorf("%v: got\n%s\nwant\n%s", c.values, got, c.want)
		}
	}
}

func TestSparkline(t *testing.T) {
	for want, values := range map[string][]float64{
		"":    {1},
		"▁▁":  {5, 5},
		"█▁▅": {math.MaxFloat64, -math.MaxFloat64, 0},
		"▁▃█": {0, 1, 2, 5, 7},
	} {
		if got := Sparkline(values, 3); got != want {
			t.Errorf("%v: got %s, want %s", values, got, want)
		}
	}
}
