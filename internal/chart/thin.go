package chart

import (
	"cmp"
	"slices"

	"ctwatch/internal/series"
)

// Thinner keeps, of the prices in each column of a chart, the first, the lowest,
// the highest and the last. A line through those covers the same pixels as a
// line through them all.
type Thinner struct {
	from, to int64
	columns  [][4]numbered
	added    int
}

// numbered is a point and its place, from 1, among those added.
type numbered struct {
	series.Point
	n int
}

// NewThinner takes the times of the chart's two edges.
func NewThinner(from, to int64, columns int) *Thinner {
	return &Thinner{from: from, to: to, columns: make([][4]numbered, columns)}
}

// Add takes the next point. One that lies beyond an edge is left out.
func (t *Thinner) Add(p series.Point) {
	if p.Time < t.from || p.Time > t.to {
		return
	}
	share := float64(uint64(p.Time-t.from)) / (float64(uint64(t.to-t.from)) + 1)
	column := &t.columns[min(int(share*float64(len(t.columns))), len(t.columns)-1)]
	t.added++
	point := numbered{p, t.added}
	first, low, high, last := &column[0], &column[1], &column[2], &column[3]
	if first.n == 0 {
		*column = [4]numbered{point, point, point, point}
	}
	if p.Time < first.Time {
		*first = point
	}
	if p.Price < low.Price {
		*low = point
	}
	if p.Price > high.Price {
		*high = point
	}
	if p.Time >= last.Time {
		*last = point
	}
}

// Points returns those kept, by time and then in the order of adding.
func (t *Thinner) Points() (points []series.Point) {
	for _, column := range t.columns {
		slices.SortFunc(column[:], func(a, b numbered) int { return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.n, b.n)) })
		for _, p := range slices.Compact(column[:]) {
			if p.n > 0 {
				points = append(points, p.Point)
			}
		}
	}
	return points
}
