package matchers

// The parent-distance swap test. A swap at i leaves PD alone before i and
// reverse PD alone after i+1 (the green zones), and always changes PD[i+1] and
// reverse PD[i]. So the first difference from each end pins i down to two
// candidates: the pincer. A candidate is then checked against the rest of PD,
// in O(m).

import "ctwatch/internal/window"

// swapByPD finds the swap that turns p into the text's end, given the lengths
// of their common prefix and suffix, which are short of the whole.
func (p *compiled) swapByPD(t *text, head, tail int) (at int, ok bool) {
	last := p.length - 1 - tail // the last difference in reverse PD
	for at = max(head, last) - 1; at <= min(head, last, p.length-2); at++ {
		ok = true
		for k := 0; ok && k < len(p.trees); k++ {
			pattern := &p.trees[k]
			text := t.trees[pattern.side].Last(p.length)
			// A swap is its own inverse, so start from whichever of the two rises at the swap.
			if pattern.PD[at+1] == 1 {
				ok = zonesAgree(&pattern.Tables, &text, at)
			} else {
				ok = zonesAgree(&text, &pattern.Tables, at)
			}
		}
		if ok {
			return at, true
		}
	}
	return 0, false
}

// zonesAgree reports whether swapping the points i and i+1 of a sequence with
// the tree rising can give the tree falling, their green zones being equal.
//
// The lower of the two points moves from i to i+1 and keeps its parent and its
// referent. The higher one lands where it hides under the lower, so it may have
// any parent that leaves the lower one's alone.
func zonesAgree(rising, falling *window.Tables, i int) bool {
	parent := window.CutPD(rising.PD[i], i)
	if parent > 0 {
		parent++
	}
	if !same(rising.PD[i+1], 1) || !same(window.CutPD(falling.PD[i+1], i+1), parent) {
		return false
	}
	blue := len(rising.PD)
	if referent := rising.ReversePD[i]; referent > 0 {
		blue = i + int(referent)
	}
	// In the red zone, up to the lower point's referent, its children come one closer to it.
	for j := i + 2; j < blue; j++ {
		want := rising.PD[j]
		if int(want) == j-i {
			want--
		}
		if !same(want, falling.PD[j]) {
			return false
		}
	}
	// In the blue zone, from the referent on, nothing changes.
	for j := blue; j < len(rising.PD); j++ {
		if !same(window.CutPD(rising.PD[j], j), window.CutPD(falling.PD[j], j)) {
			return false
		}
	}
	return true
}
