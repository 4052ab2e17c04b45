// Package window keeps the last points of one symbol with the tables of their
// Cartesian trees. It also finds the swings of candles; see swings.go.
//
// Of two equal prices the earlier counts as the smaller. The max tree is the
// min tree of the negated prices.
//
// A deque of the tree's right branch updates the tables in amortized constant
// time. Those of a shorter window are read off the same entries: a PD that
// reaches out of it is 0, and an SN is at most the length of its right branch.
package window

import (
	"math"

	"ctwatch/internal/series"
)

// Side is one of a window's two Cartesian trees.
type Side uint8

// The min tree compares troughs, the max tree peaks.
const (
	Min Side = iota
	Max
)

// Sides is a set of sides.
type Sides uint8

// BothSides is the min tree and the max tree.
const BothSides Sides = 1<<Min | 1<<Max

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
	cells  []uint64 // for each slot a price, a time, and perhaps a swing and a volume
	count  uint64
	next   uint16 // the first cell of the slot for the next point
	stride uint16 // the cells in a slot
	size   uint16
	held   uint16
	order  *order // nil without sides
}

// order is what a window knows of the order of its prices.
type order struct {
	last, prev float64 // the two newest prices
	traces     [2]Trace
	trees      [2]tree
}

// Layout says what a window keeps. A symbol may have dozens of windows, so
// they keep no more than their readers need.
type Layout struct {
	Size    int   // in points
	Sides   Sides // that have a trace and tables
	Volumes bool  // without them a point's volume reads as NaN
	Swings  bool  // the points are on candles; they have volumes too
}

// Join returns the layout that serves the readers of both.
func (l Layout) Join(other Layout) Layout {
	return Layout{max(l.Size, other.Size), l.Sides | other.Sides, l.Volumes || other.Volumes, l.Swings || other.Swings}
}

// New returns an empty window. It never allocates again.
func New(l Layout) Window {
	w := Window{size: uint16(l.Size), stride: 2 + uint16(bit(l.Volumes || l.Swings)+bit(l.Swings))}
	w.cells = make([]uint64, w.size*w.stride)
	if l.Sides != 0 && l.Size > 0 {
		w.order = &order{}
		for side := range w.order.trees {
			if l.Sides.Has(Side(side)) {
				w.order.trees[side] = newTree(l.Size)
			}
		}
	}
	return w
}

// Of returns a full window of these prices, with both trees.
func Of(prices []float64) *Window {
	w := New(Layout{Size: len(prices), Sides: BothSides})
	w.Refill(prices)
	return &w
}

// Filled returns a window that holds the newest of these points, the last of
// count that were ever pushed. Where the layout has swings, each point needs one.
func Filled(l Layout, points []series.Point, swings []series.Swing, count uint64) Window {
	w := New(l)
	for i, p := range points {
		if l.Swings {
			w.PushSwing(p, swings[i])
		} else {
			w.Push(p)
		}
	}
	w.count = max(w.count, count)
	return w
}

// Refill makes these prices all that the window holds.
func (w *Window) Refill(prices []float64) {
	w.held = 0
	for _, price := range prices {
		w.Push(series.Point{Price: price})
	}
}

// Layout returns what the window keeps.
func (w *Window) Layout() Layout {
	l := Layout{Size: int(w.size), Volumes: w.stride > 2, Swings: w.stride > 3}
	if w.order != nil {
		l.Sides = Sides(bit(w.order.trees[Min].cells != nil)<<Min | bit(w.order.trees[Max].cells != nil)<<Max)
	}
	return l
}

// Push adds a point; the oldest leaves a full window.
func (w *Window) Push(p series.Point) {
	slot := w.cells[w.next : w.next+w.stride]
	slot[len(slot)-1] = math.Float64bits(p.Volume) // where it has no cell, the time overwrites it
	slot[1], slot[0] = uint64(p.Time), math.Float64bits(p.Price)
	w.next += w.stride
	if int(w.next) == len(w.cells) {
		w.next = 0
	}
	w.count++
	w.held = min(w.held+1, w.size)
	if o := w.order; o != nil {
		low, high := &o.traces[Min], &o.traces[Max]
		low.Steps = low.Steps<<1 | bit(p.Price >= o.last)
		low.Skips = low.Skips<<1 | bit(p.Price >= o.prev)
		high.Steps = high.Steps<<1 | bit(p.Price <= o.last)
		high.Skips = high.Skips<<1 | bit(p.Price <= o.prev)
		o.prev, o.last = o.last, p.Price
	}
}

// PushSwing is Push for a window that has swings.
func (w *Window) PushSwing(p series.Point, swing series.Swing) {
	w.cells[w.next+2] = uint64(math.Float32bits(swing.Wick))<<32 | uint64(swing.Gap)<<10 | uint64(swing.Stood)
	w.Push(p)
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
func (w *Window) Len() int { return int(w.held) }

// Touch reads the memory that the next Push writes, to draw it into the cache.
func (w *Window) Touch() uint64 {
	if w.order == nil {
		return 0
	}
	return w.cells[w.next] + w.order.traces[Min].Steps
}

// Trace returns the latest comparisons of a side that the window keeps.
func (w *Window) Trace(side Side) Trace { return w.order.traces[side&1] }

// cell is the first of the point that lies so far back; 1 is the newest.
func (w *Window) cell(back int) int {
	i := int(w.next) - back*int(w.stride)
	if i < 0 {
		i += len(w.cells)
	}
	return i
}

func (w *Window) price(back int) float64 { return math.Float64frombits(w.cells[w.cell(back)]) }

// Redate lets a function change the time of each point.
func (w *Window) Redate(change func(*int64)) {
	for back := w.Len(); back > 0; back-- {
		cell := &w.cells[w.cell(back)+1]
		time := int64(*cell)
		change(&time)
		*cell = uint64(time)
	}
}

// NewestTime is that of the newest point, which the window must have.
func (w *Window) NewestTime() int64 { return int64(w.cells[w.cell(1)+1]) }

// AppendLast appends the newest n points, oldest first.
func (w *Window) AppendLast(dst []series.Point, n int) []series.Point {
	for ; n > 0; n-- {
		slot := w.cells[w.cell(n):]
		p := series.Point{Time: int64(slot[1]), Price: math.Float64frombits(slot[0]), Volume: math.NaN()}
		if w.stride > 2 {
			p.Volume = math.Float64frombits(slot[w.stride-1])
		}
		dst = append(dst, p)
	}
	return dst
}

// AppendSwings appends the swings of the newest n points, if the window has any.
func (w *Window) AppendSwings(dst []series.Swing, n int) []series.Swing {
	for ; n > 0 && w.stride > 3; n-- {
		cell := w.cells[w.cell(n)+2]
		dst = append(dst, series.Swing{Gap: uint32(cell) >> 10, Stood: uint16(cell) % (1 << 10), Wick: math.Float32frombits(uint32(cell >> 32))})
	}
	return dst
}

// AppendPrices appends the prices of the newest n points, oldest first.
func (w *Window) AppendPrices(dst []float64, n int) []float64 {
	for ; n > 0; n-- {
		dst = append(dst, w.price(n))
	}
	return dst
}
