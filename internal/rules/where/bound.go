package where

import (
	"github.com/expr-lang/expr/ast"

	"ctwatch/internal/series"
)

// Bound is a clause such as range_pct >= 0.5, put as "a measure of the window
// is at least so much". It needs no pattern, so it can be tested ahead of them.
type Bound struct {
	Measure string // bounds with the same measure differ only in Least
	Least   float64
	reads   reads
	get     closure
}

// Bound returns one that every match must meet, or nil. A lower limit, which
// most windows miss, is preferred to an upper one.
func (p *Program) Bound() (best *Bound) {
	for _, c := range p.list() {
		if c.bound != nil && (best == nil || best.Least <= 0 && c.bound.Least > 0) {
			best = c.bound
		}
	}
	return best
}

func boundOf(clause ast.Node) *Bound {
	n, ok := clause.(*ast.BinaryNode)
	if !ok {
		return nil
	}
	sign := map[string]float64{">": 1, ">=": 1, "<": -1, "<=": -1}[n.Operator]
	measure := n.Left
	limit, ok := literal(n.Right)
	if !ok {
		measure, sign = n.Right, -sign
		limit, ok = literal(n.Left)
	}
	b := &Bound{Measure: measure.String(), Least: sign * limit, reads: readsOf(measure), get: direct(measure)}
	if !ok || sign == 0 || b.get == nil || b.reads&^readsWindow != 0 {
		return nil
	}
	if sign < 0 {
		b.Measure, b.get = "-("+b.Measure+")", unary("-", operand{get: b.get})
	}
	return b
}

// Measure returns a bound's measure of a window.
func (m *Machine) Measure(b *Bound, points []series.Point) float64 {
	m.facts.loadWindow(points, b.reads)
	return b.get(&m.facts)
}
