package matchers

// The Skipped-number swap test. A swap at i changes SN in at most three places:
// at i, at i+1, and at the referent of the higher point where that stands
// second. So one pass from the left collects the differences and gives up at a
// fourth, and the lemma for a rising pair says what the others must be. It
// costs O(m) at worst.

import "ctwatch/internal/window"

// testSN appends an exact or swap match of the text's end, if kinds has it.
func (p *compiled) testSN(t *text, kinds Kinds, id int32, out []Match) []Match {
	if t.length < p.length {
		return out
	}
	var match Match
	for k := range p.trees {
		pattern := &p.trees[k]
		text := t.trees[pattern.side].Last(p.length)
		kind, at, ok := compareSN(&pattern.Tables, &text, kinds.Has(Swap))
		found := Match{id, kind, uint16(at)}
		if !ok || k > 0 && found != match {
			return out
		}
		match = found
	}
	return append(out, match)
}

// difference is a place where the text's SN exceeds the pattern's by some amount.
type difference struct{ at, by int }

func compareSN(pattern, text *window.Tables, swaps bool) (kind Kind, at int, ok bool) {
	var found [3]difference
	n, branch := 0, window.Branch(1)
	for i := 1; i < len(pattern.SN); i++ {
		got := branch.CutSN(text.SN[i])
		if same(got, pattern.SN[i]) {
			continue
		}
		by := int(got) - int(pattern.SN[i])
		// Beyond the swapped pair there is one difference at most, and it is of one.
		if beyond := n > 0 && i > found[0].at+1; !swaps || n == len(found) || beyond && (by*by != 1 || found[n-1].at > found[0].at+1) {
			return 0, 0, false
		}
		found[n] = difference{i, by}
		n++
	}
	if n == 0 {
		return Exact, 0, true
	}
	for at = found[0].at - 1; at <= min(found[0].at, len(pattern.SN)-2); at++ {
		if swapExplains(pattern, text, at, found[:n]) {
			return Swap, at, true
		}
	}
	return 0, 0, false
}

// swapExplains reports whether a swap at i makes exactly these differences.
// Going from the rising pair to the falling one, the pair skips one point more
// between them, and the referent of the higher point, if any, skips one fewer.
func swapExplains(pattern, text *window.Tables, i int, found []difference) bool {
	rising, falling, sign := pattern, text, 1
	if pattern.SN[i+1] > 0 {
		rising, falling, sign = text, pattern, -1
	}
	if rising.SN[i+1] > 0 || falling.SN[i+1] == 0 {
		return false
	}
	pair := 0
	for len(found) > 0 && found[0].at <= i+1 {
		pair += found[0].by
		found = found[1:]
	}
	if pair != sign {
		return false
	}
	referent := int(rising.ReversePD[i+1])
	if referent == 0 {
		return len(found) == 0
	}
	return len(found) == 1 && found[0] == difference{i + 1 + referent, -sign}
}
