// Package window keeps the last points of one symbol with the tables of their
// Cartesian trees.
//
// Of two equal prices the earlier counts as the smaller. The max tree is the
// min tree of the negated prices.
package window

import "ctwatch/internal/series"

// Side is one of a window's two Cartesian trees.
type Side uint8

// The min tree compares troughs, the max tree peaks.
const (
	Min Side = iota
	Max
)

// Sides is a set of sides.
type Sides uint8

// Has reports whether side is in the set.
func (s Sides) Has(side Side) bool { return s>>side&1 != 0 }

// Trace is the last 64 comparisons that a tree's newest points went through.
// Bit 0 belongs to the newest point. A bit that would need a point older than
// the window means nothing.
type Trace struct {
	Steps uint64 // the point is not below the one before it
	Skips uint64 // the point is not below the one two before it
}

// Window is a ring of points. One window serves every pattern up to its size,
// because the tables of a suffix can be read off the tables of the whole.
type Window struct {
	count      uint64
	last, prev float64 // the two newest prices
	traces     [2]Trace
	next       int // the ring's slot for the next point
	ring       []series.Point
	trees      *[2]tree // apart, since Push does not need them in the cache
}

// New returns an empty window for size points, with tables for the given
// sides. It never allocates again.
func New(size int, sides Sides) Window {
	w := Window{ring: make([]series.Point, size), trees: new([2]tree)}
	for side := range w.trees {
		if sides.Has(Side(side)) {
			w.trees[side] = newTree(size)
		}
	}
	return w
}

// Of returns a full window of these prices, with both trees.
func Of(prices []float64) *Window {
	w := New(len(prices), 1<<Min|1<<Max)
	for _, price := range prices {
		w.Push(series.Point{Price: price})
	}
	return &w
}

// Fits reports whether the window is what New(size, sides) makes.
func (w *Window) Fits(size int, sides Sides) bool {
	return len(w.ring) == size && sides.Has(Min) == (w.trees[Min].cells != nil) && sides.Has(Max) == (w.trees[Max].cells != nil)
}

// Push adds a point; the oldest leaves a full window.
func (w *Window) Push(p series.Point) {
	w.ring[w.next] = p
	if w.next++; w.next == len(w.ring) {
		w.next = 0
	}
	w.count++
	low, high := &w.traces[Min], &w.traces[Max]
	low.Steps = low.Steps<<1 | bit(p.Price >= w.last)
	low.Skips = low.Skips<<1 | bit(p.Price >= w.prev)
	high.Steps = high.Steps<<1 | bit(p.Price <= w.last)
	high.Skips = high.Skips<<1 | bit(p.Price <= w.prev)
	w.prev, w.last = w.last, p.Price
}

func bit(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}

// Count is the number of points ever pushed.
func (w *Window) Count() uint64 { return w.count }

// Len is the number of points held.
func (w *Window) Len() int { return int(min(w.count, uint64(len(w.ring)))) }

// Leaving is the point that the next Push overwrites.
func (w *Window) Leaving() *series.Point { return &w.ring[w.next] }

// Trace returns the latest comparisons of one side.
func (w *Window) Trace(side Side) Trace { return w.traces[side&1] }

// AppendLast appends the newest n points, oldest first.
func (w *Window) AppendLast(dst []series.Point, n int) []series.Point {
	if n > w.next {
		dst = append(dst, w.ring[len(w.ring)-(n-w.next):]...)
		n = w.next
	}
	return append(dst, w.ring[w.next-n:w.next]...)
}
