package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"ctwatch/internal/alert"
)

// A coordinate is a place in a drawing.
type coordinate struct{ X, Y float64 }

// A frame is the part of a drawing that a line may fill.
type frame struct{ left, top, width, height float64 }

// patternFrame agrees with its view box in page.html.
var patternFrame = frame{6, 6, 108, 44}

// place spreads values evenly from left to right, and from top to bottom by size.
func (f frame) place(values []float64) []coordinate {
	// Halves, since the distance between two prices can overflow.
	low, high := slices.Min(values)/2, slices.Max(values)/2
	spots := make([]coordinate, len(values))
	for i, value := range values {
		depth := 0.5
		if high > low {
			depth = (high - value/2) / (high - low)
		}
		spots[i] = coordinate{tenths(f.left + f.width*float64(i)/float64(len(values)-1)), tenths(f.top + f.height*depth)}
	}
	return spots
}

// thumbnail draws a match in its own proportions: over its candles if it is on
// candles, and otherwise over time.
func thumbnail(a *alert.Alert) string {
	spots, places := patternFrame.place(pricesOf(a.Points)), a.CandleNumbers()
	if places == nil {
		for _, p := range a.Points {
			places = append(places, p.Time)
		}
	}
	// Points that share one time, or go back in it, keep their even spacing.
	if first, last := places[0], places[len(spots)-1]; first < last && slices.IsSorted(places) {
		for i := range spots {
			spots[i].X = tenths(patternFrame.left + patternFrame.width*float64(since(first, places[i]))/float64(since(first, last)))
		}
	}
	return polyline(spots)
}

func tenths(x float64) float64 { return math.Round(x*10) / 10 }

// polyline writes spots as the points of an SVG element.
func polyline(spots []coordinate) string {
	var b strings.Builder
	for _, s := range spots {
		fmt.Fprintf(&b, "%g,%g ", s.X, s.Y)
	}
	return strings.TrimSpace(b.String())
}

// A histogram shows alerts over time. Its drawing is stretched to fit, and is
// ten units wide for each bin and a hundred high.
type histogram struct {
	Unit   string
	Width  int
	Peak   string
	Bars   []bar
	Labels []label
}

type bar struct {
	X         int
	Y, Height float64
	Title     string
}

type label struct {
	Percent float64 // from the left
	Text    string
}

func (t *timeline) histogram(bins []int64) histogram {
	// A few bins alone would be drawn as wide as the page.
	slots, peak := max(len(bins), 12), slices.Max(bins)
	h := histogram{Unit: t.unit.name, Width: 10 * slots, Peak: count(peak)}
	step := (slots + 5) / 6
	for i, n := range bins {
		name := t.starts[i].Format(t.unit.layout)
		if i%step == 0 && slots-i > step/2 {
			h.Labels = append(h.Labels, label{tenths(100 * float64(i) / float64(slots)), name})
		}
		if n > 0 {
			height := max(tenths(100*float64(n)/float64(peak)), 1.5)
			h.Bars = append(h.Bars, bar{10*i + 1, tenths(100 - height), height, name + ": " + count(n)})
		}
	}
	return h
}

// A whisker shows a difference and its interval, on an axis from -50 to 50.
type whisker struct{ Low, Middle, High float64 }

// newWhisker gives each horizon a scale of its own: on a shared one, the longest
// would shrink all others to dots.
func newWhisker(difference, margin float64) whisker {
	at := func(value float64) float64 { return tenths(50 * value / max(math.Abs(difference)+margin, 1e-12)) }
	return whisker{at(difference - margin), at(difference), at(difference + margin)}
}
