package window

// Tables describe the Cartesian tree of consecutive points, oldest first.
//
// PD and SN may count points from before the first entry. Nothing is rewritten
// when a point leaves, or when a suffix is taken: a reader cuts them instead,
// as Cut does.
type Tables struct {
	// PD is the parent distance: how far back the nearest point that is not
	// higher lies, or 0.
	PD []uint16
	// ReversePD is how far ahead the point's referent, the nearest lower point,
	// lies, or 0.
	ReversePD []uint16
	// SN is the skipped number: how many points have this one as their referent.
	SN []uint16
}

// Last returns the tables of the newest n points.
func (t Tables) Last(n int) Tables {
	from := len(t.PD) - n
	return Tables{t.PD[from:], t.ReversePD[from:], t.SN[from:]}
}

// CutPD is the parent distance of the point at position i when nothing before
// position 0 exists: a distance that reaches out of the window reads as 0.
func CutPD(distance uint16, i int) uint16 {
	if int(distance) > i {
		return 0
	}
	return distance
}

// Branch is the length of a tree's right branch during a reading of SN from
// position 0, where it is 0.
type Branch uint16

// CutSN returns the next point's skipped number when nothing before position 0
// exists: a point cannot skip more points than the right branch holds.
func (b *Branch) CutSN(skipped uint16) uint16 {
	skipped = min(skipped, uint16(*b))
	*b += 1 - Branch(skipped)
	return skipped
}

// Cut returns a copy that refers to no point before its first.
func (t Tables) Cut() Tables {
	n := len(t.PD)
	cut := split(make([]uint16, 3*n), 0, n)
	copy(cut.ReversePD, t.ReversePD)
	var branch Branch
	for i := range n {
		cut.PD[i], cut.SN[i] = CutPD(t.PD[i], i), branch.CutSN(t.SN[i])
	}
	return cut
}

// tree holds one side's three tables, end to end in cells. Each has room to
// spare, so that a window's entries stay contiguous for the matchers, and are
// moved back to the front only once in size/2 points.
type tree struct {
	cells []uint16
	end   int    // the entries in use end here
	count uint64 // the window's count when they were last brought up to date
}

func newTree(size int) tree { return tree{cells: make([]uint16, 3*(size+size/2+1))} }

func split(cells []uint16, from, to int) Tables {
	room := len(cells) / 3
	return Tables{cells[from:to], cells[room+from : room+to], cells[2*room+from : 2*room+to]}
}

// Tables returns the tables of the points held, valid until the next Push.
//
// They are brought up to date here rather than in Push, because the shared
// index asks for them at few points. Each point is still entered at most once,
// so the cost is amortized constant a point however often this is called.
func (w *Window) Tables(side Side) Tables {
	t, n := &w.order.trees[side], w.Len()
	fresh := int(min(w.count-t.count, uint64(n)))
	kept := n - fresh
	if 3*(t.end+fresh) > len(t.cells) {
		from, to := split(t.cells, t.end-kept, t.end), split(t.cells, 0, kept)
		copy(to.PD, from.PD)
		copy(to.ReversePD, from.ReversePD)
		copy(to.SN, from.SN)
		t.end = kept
	}
	t.end += fresh
	t.count = w.count
	tables := split(t.cells, t.end-n, t.end)
	w.extend(&tables, kept, 1-2*float64(side))
	return tables
}

// extend is the online deque updater. The deque is the tree's right branch,
// and it needs no storage of its own: its front is the newest point, and PD
// links each member to the next. A member drops off the back when its link
// reaches out of the window. A new point pops the members above it, becoming
// their referent, and links to the first that stays.
func (w *Window) extend(t *Tables, from int, sign float64) {
	price := func(i int) float64 { return sign * w.price(len(t.PD)-i) }
	for i := from; i < len(t.PD); i++ {
		value, front, skipped := price(i), i-1, uint16(0)
		for front >= 0 && price(front) > value {
			t.ReversePD[front] = uint16(i - front)
			skipped++
			if link := int(t.PD[front]); link > 0 {
				front -= link
			} else {
				front = -1
			}
		}
		t.PD[i], t.ReversePD[i], t.SN[i] = 0, 0, skipped
		if front >= 0 {
			t.PD[i] = uint16(i - front)
		}
	}
}
