package explain

import (
	"slices"
	"strings"

	"ctwatch/internal/window"
)

// drawTree draws a Cartesian tree with its root on top and its points in their
// order from left to right.
func drawTree(values []float64, side window.Side) string {
	labels, starts := make([][]rune, len(values)), make([]int, len(values)+1)
	for i, value := range values {
		labels[i] = []rune(number(value))
		starts[i+1] = starts[i] + len(labels[i]) + 2
	}
	middle := func(i int) int { return starts[i] + len(labels[i])/2 }
	extreme := slices.Min[[]float64]
	if side == window.Max {
		extreme = slices.Max[[]float64]
	}

	var rows [][]rune
	var draw func(from, to, depth int) (root int)
	draw = func(from, to, depth int) int {
		if depth == len(rows) {
			rows = append(rows, []rune(strings.Repeat(" ", starts[len(values)])))
		}
		row, root := rows[depth], from+slices.Index(values[from:to], extreme(values[from:to]))
		left, right := middle(root), middle(root)
		if from < root {
			left = middle(draw(from, root, depth+1))
		}
		if root+1 < to {
			right = middle(draw(root+1, to, depth+1))
		}
		copy(row[left:], []rune(strings.Repeat("─", right-left)))
		row[left], row[right] = '┌', '┐'
		copy(row[starts[root]:], labels[root])
		return root
	}
	draw(0, len(values), 0)

	var b strings.Builder
	for _, row := range rows {
		b.WriteString("  " + strings.TrimRight(string(row), " ") + "\n")
	}
	return b.String()
}
