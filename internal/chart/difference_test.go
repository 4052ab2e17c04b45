package chart

import (
	"testing"

	"ctwatch/internal/matchers"
)

func TestDifferenceIsWhereTheEyeSeesIt(t *testing.T) {
	vee := []float64{9, 7, 5, 3, 1, 2, 4, 6, 8}
	for _, c := range []struct {
		kind     matchers.Kind
		prices   []float64
		at, want int
	}{
		{matchers.Mismatch, []float64{9, 7, 5, 3, 1, 2, -5, 6, 8}, 5, 6},
		{matchers.Mismatch, []float64{9, 7, 5, 3, 1, 2, 15, 6, 8}, 6, 6},
		{matchers.Insertion, []float64{9, 7, 5, 3, 1, 2, -5, 4, 6, 8}, 5, 6},
		{matchers.Deletion, []float64{9, 7, 5, 3, 1, 2, 4, 6}, 4, 8},
		{matchers.Swap, []float64{9, 5, 7, 3, 1, 2, 4, 6, 8}, 1, 1},
	} {
		at, ok := matchers.Compare(matchers.Pattern{Values: vee, Tree: matchers.Both}, c.prices, c.kind)
		if got := Difference(vee, c.prices, c.kind, at); !ok || at != c.at || got != c.want {
			t.Errorf("%v in %v: matches %v at %d, and the eye at %d; want %d", c.kind, c.prices, ok, at, got, c.want)
		}
	}
}
