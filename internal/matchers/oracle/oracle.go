// Package oracle answers from the paper's definitions, by brute force. It is
// for tests, and shares no logic with the matchers that it judges.
package oracle

import (
	"slices"

	"ctwatch/internal/matchers"
)

// lowest is the position of a tree's root: the first of the lowest values.
func lowest(x []float64) (root int) {
	for i, value := range x {
		if value < x[root] {
			root = i
		}
	}
	return root
}

// Parents returns the Cartesian tree of x as each point's parent, -1 for the root.
func Parents(x []float64) []int {
	parents := make([]int, len(x))
	var build func(from, to, parent int)
	build = func(from, to, parent int) {
		if from < to {
			root := from + lowest(x[from:to])
			parents[root] = parent
			build(from, root, root)
			build(root+1, to, root)
		}
	}
	build(0, len(x), -1)
	return parents
}

// sameTree is the recursive definition: the same root, and the same subtrees.
func sameTree(x, y []float64) bool {
	if len(x) < 2 {
		return true
	}
	root := lowest(x)
	return root == lowest(y) && sameTree(x[:root], y[:root]) && sameTree(x[root+1:], y[root+1:])
}

// swapped reports whether some sequence has the tree of x, and the tree of y
// once its points i and i+1 are exchanged: whether the two trees' demands that
// a parent be below its children can all be met.
func swapped(x, y []float64, i int) bool {
	exchange := func(k int) int {
		if k == i || k == i+1 {
			return 2*i + 1 - k
		}
		return k
	}
	inX, inY := Parents(x), Parents(y)
	const open, closed = 1, 2
	state := make([]int, len(x))
	var acyclic func(k int) bool
	acyclic = func(k int) bool {
		if k < 0 || state[k] != 0 {
			return k < 0 || state[k] == closed
		}
		state[k] = open
		ok := acyclic(inX[k]) && acyclic(exchange(inY[exchange(k)]))
		state[k] = closed
		return ok
	}
	for k := range x {
		if !acyclic(k) {
			return false
		}
	}
	return true
}

func matchesAt(p, w []float64, kind matchers.Kind, at int) bool {
	m := len(p)
	switch kind {
	case matchers.Exact:
		return at == 0 && sameTree(p, w)
	case matchers.Swap:
		// The pair must turn round. Testing that first only saves time.
		return at < m-1 && (p[at] <= p[at+1]) != (w[at] <= w[at+1]) && swapped(p, w, at)
	case matchers.Mismatch:
		return at < m && sameTree(p[:at], w[:at]) && sameTree(p[at+1:], w[at+1:])
	case matchers.Insertion:
		return at >= 1 && sameTree(p[:at], w[:at]) && sameTree(p[at:], w[at+1:])
	default:
		return at >= 1 && at < m && sameTree(p[:at], w[:at]) && sameTree(p[at+1:], w[at:])
	}
}

// Negated returns the values whose min tree is the max tree of x.
func Negated(x []float64) []float64 {
	negated := make([]float64, len(x))
	for i, value := range x {
		negated[i] = -value
	}
	return negated
}

// Match reports whether the end of text matches p in one kind, and the lowest
// position at which it does.
func Match(p matchers.Pattern, text []float64, kind matchers.Kind) (at int, ok bool) {
	n := len(p.Values) + [matchers.NumKinds]int{matchers.Insertion: 1, matchers.Deletion: -1}[kind]
	if len(text) < n {
		return 0, false
	}
	w := text[len(text)-n:]
	var negatedP, negatedW []float64
	if p.Tree != matchers.Min {
		negatedP, negatedW = Negated(p.Values), Negated(w)
	}
	for at := 0; at <= len(p.Values); at++ {
		if (p.Tree == matchers.Max || matchesAt(p.Values, w, kind, at)) && (p.Tree == matchers.Min || matchesAt(negatedP, negatedW, kind, at)) {
			return at, true
		}
	}
	return 0, false
}

// Trees returns one sequence for each Cartesian tree of m points.
func Trees(m int) [][]float64 {
	if m == 0 {
		return [][]float64{nil}
	}
	var all [][]float64
	for root := range m {
		for _, left := range Trees(root) {
			for _, right := range Trees(m - 1 - root) {
				all = append(all, slices.Concat(left, []float64{float64(-m)}, right))
			}
		}
	}
	return all
}
