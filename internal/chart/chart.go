// Package chart draws a run of prices in a terminal, and picks the prices and
// the difference that a chart of a match shows.
package chart

import (
	"math"
	"slices"
	"strings"
)

// Line draws two or more finite values as points joined by dots, in rows lines
// of at most columns characters. Points are evenly spaced; where they outnumber
// the columns, neighbours share one.
func Line(values []float64, columns, rows int) []string {
	grid := make([][]rune, rows)
	for row := range grid {
		grid[row] = []rune(strings.Repeat(" ", columns))
	}
	// Halving keeps the span of huge values finite.
	low, high := slices.Min(values)/2, slices.Max(values)/2
	gap := float64(columns-1) / float64(len(values)-1)
	if gap > 1 {
		gap = math.Floor(gap)
	}
	place := func(i int) (x, y float64) {
		if high > low {
			y = (high - values[i]/2) / (high - low) * float64(rows-1)
		}
		return math.Round(float64(i) * gap), math.Round(y)
	}
	for i := 1; i < len(values); i++ {
		x0, y0 := place(i - 1)
		x1, y1 := place(i)
		dots := max(math.Abs(y1-y0), math.Floor((x1-x0)/2))
		for dot := 1.0; dot < dots; dot++ {
			grid[int(math.Round(y0+(y1-y0)*dot/dots))][int(math.Round(x0+(x1-x0)*dot/dots))] = '·'
		}
	}
	for i := range values {
		x, y := place(i)
		grid[int(y)][int(x)] = '●'
	}
	lines := make([]string, rows)
	for row := range grid {
		lines[row] = strings.TrimRight(string(grid[row]), " ")
	}
	return lines
}
