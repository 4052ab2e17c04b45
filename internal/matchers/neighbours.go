package matchers

import (
	"iter"
	"slices"

	"ctwatch/internal/window"
)

// Neighbour is a tree that is one swap away from another.
type Neighbour struct {
	At     int       // the first of the swapped points
	Values []float64 // a sequence that has the tree, in small whole numbers
}

// Neighbours lists the trees one swap away from one tree of values.
func Neighbours(values []float64, side window.Side) []Neighbour {
	var all []Neighbour
	for at, pd := range neighbours(window.Of(values).Tables(side)) {
		heights := depths(pd)
		if side == window.Max {
			top := slices.Max(heights)
			for i := range heights {
				heights[i] = top + 1 - heights[i]
			}
		}
		all = append(all, Neighbour{at, heights})
	}
	return all
}

// neighbours yields the position and the PD table of every tree one swap away,
// each once. It applies the two lemmas on how a swap changes SN, so it does
// O(m) work for each of at most 3(m-2)+1 trees. The table is reused.
func neighbours(t window.Tables) iter.Seq2[int, []uint16] {
	return func(yield func(int, []uint16) bool) {
		m := len(t.SN)
		sn, pd := make([]uint16, m+1), make([]uint16, m)
		// referent is m, a spare entry of sn, for a point that has none.
		referent := func(i int) int {
			if t.ReversePD[i] == 0 {
				return m
			}
			return i + int(t.ReversePD[i])
		}
		emit := func(i int, first, second uint16, third, by int) bool {
			copy(sn, t.SN)
			sn[i], sn[i+1] = first, second
			sn[third] += uint16(by)
			return yield(i, parentDistances(pd, sn[:m]))
		}
		for i := range m - 1 {
			if t.SN[i+1] == 0 {
				// The pair rises. Moved first, its higher point can skip any number
				// of those that the lower one skipped, and its referent loses it.
				for k := range t.SN[i] + 1 {
					if !emit(i, k, t.SN[i]-k+1, referent(i+1), -1) {
						return
					}
				}
				continue
			}
			// The pair falls. Moved second, its higher point needs a referent: any
			// new low among the points that follow, up to the lower point's own.
			for next := i + 2; ; next = referent(next) {
				if !emit(i, t.SN[i]+t.SN[i+1]-1, 0, next, +1) {
					return
				}
				if next == referent(i+1) {
					break
				}
			}
		}
	}
}

// parentDistances fills pd with the PD table of the tree that has this SN table.
func parentDistances(pd, sn []uint16) []uint16 {
	for i := 1; i < len(sn); i++ {
		parent := i - 1
		for range sn[i] {
			if pd[parent] == 0 {
				parent = i
				break
			}
			parent -= int(pd[parent])
		}
		pd[i] = uint16(i - parent)
	}
	return pd
}

// depths returns each point's depth in the tree that has this PD table, the
// root's being 1. As values, the depths have that tree.
func depths(pd []uint16) []float64 {
	depth := make([]float64, len(pd))
	var descend func(from, to int, level float64)
	descend = func(from, to int, level float64) {
		// The root of a stretch is its last point whose parent is outside it.
		for root := to - 1; root >= from; root-- {
			if window.CutPD(pd[root], root-from) == 0 {
				depth[root] = level
				descend(from, root, level+1)
				descend(root+1, to, level+1)
				return
			}
		}
	}
	descend(0, len(pd), 1)
	return depth
}
