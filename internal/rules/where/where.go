// Package where compiles and runs the conditions that rules put on a match, and
// the levels that they work out from it.
//
// The language is a subset of expr-lang/expr, chosen so that a formula is a
// pure function of the match and its cost is known at load: there is no clock,
// no way to build large values, and every loop has a bound.
package where

import (
	"slices"
	"time"

	"github.com/expr-lang/expr/ast"

	"ctwatch/internal/indicator"
)

// Program is a compiled condition: clauses that must all hold. It is safe for
// concurrent use. A nil Program always holds.
type Program struct{ clauses []*clause }

type clause struct {
	formula
	text  string
	bound *Bound
}

// Compile compiles a condition on the matches of a pattern of so many points,
// with the time of day in zone. It returns a program or at least one mistake.
func Compile(source string, points int, zone *time.Location) (*Program, []Mistake) {
	c := compiler{source: source, zone: zone, vet: vet{points: points}}
	root, mistakes := c.parse(truth)
	if mistakes != nil {
		return nil, mistakes
	}
	p, parts := &Program{}, split(root)
	for _, part := range parts { // before compiling, which rewrites the nodes that they share
		p.clauses = append(p.clauses, &clause{text: body(part).String()})
	}
	for i, part := range parts {
		var err error
		p.clauses[i].formula, err = c.compile(&part, truth)
		if err != nil {
			return nil, []Mistake{explain(source, err)}
		}
		p.clauses[i].bound = boundOf(part)
	}
	if err := try(points, func(m *Match) error { _, err := p.failing(m); return err }); err != nil {
		return nil, []Mistake{explain(source, err)}
	}
	return p, nil
}

// split returns the operands of a condition's outermost ands. Each comes inside
// the lets that it needs, and the first inside all, since one may fail to run.
func split(node ast.Node) []ast.Node {
	switch n := node.(type) {
	case *ast.BinaryNode:
		if n.Operator == "and" || n.Operator == "&&" {
			return append(split(n.Left), split(n.Right)...)
		}
	case *ast.VariableDeclaratorNode:
		parts := split(n.Expr)
		for i, part := range parts {
			if i == 0 || ast.Find(part, func(used ast.Node) bool { return nameOf(used) == n.Name }) != nil {
				let := *n
				let.Expr, parts[i] = part, &let
			}
		}
		return parts
	}
	return []ast.Node{node}
}

// body is what stands after a node's lets.
func body(node ast.Node) ast.Node {
	if let, ok := node.(*ast.VariableDeclaratorNode); ok {
		return body(let.Expr)
	}
	return node
}

func (p *Program) list() []*clause {
	if p == nil {
		return nil
	}
	return p.clauses
}

func programOf(clauses []*clause) *Program {
	if len(clauses) == 0 {
		return nil
	}
	return &Program{clauses}
}

// And returns the condition that holds where both do.
func (p *Program) And(q *Program) *Program { return programOf(slices.Concat(p.list(), q.list())) }

// Split parts the clauses about the match from those about the tick of its
// alert: its price, its time or its candle. With a breakout that tick comes later.
func (p *Program) Split() (match, trigger *Program) {
	var parts [2][]*clause
	for _, c := range p.list() {
		if c.reads&onTrigger == 0 {
			parts[0] = append(parts[0], c)
		} else {
			parts[1] = append(parts[1], c)
		}
	}
	return programOf(parts[0]), programOf(parts[1])
}

// Holds reports whether the condition is true of m. On an error it is false.
func (p *Program) Holds(m *Match) (bool, error) {
	failing, err := p.Failing(m)
	return failing == "", err
}

// Failing returns the first clause that is not true of m, or "".
func (p *Program) Failing(m *Match) (string, error) {
	if p == nil {
		return "", nil
	}
	clause, err := p.failing(m)
	return clause, plain(err)
}

func (p *Program) failing(m *Match) (string, error) {
	machine := start(m)
	defer machine.stop()
	for _, c := range p.clauses {
		if value, err := machine.run(&c.formula); value == 0 || err != nil {
			return c.text, err
		}
	}
	return "", nil
}

// Needs is what a formula must be given beyond the points' times and prices.
type Needs struct {
	Difference         bool // it names kind, at or symbol
	Volumes, Fit       bool
	Candles, Tolerance bool // it works only on candles; it names the tolerance
	Indicators         []indicator.Spec
}

func (n *Needs) add(f *formula) {
	n.Volumes = n.Volumes || f.reads&readsVolume != 0
	n.Difference = n.Difference || f.reads&readsMatch != 0
	n.Fit = n.Fit || f.reads&readsFit != 0
	n.Candles = n.Candles || f.reads&onCandles != 0
	n.Tolerance = n.Tolerance || f.reads&readsTolerance != 0
	for _, spec := range f.indicators {
		n.Candles = n.Candles || spec.Bar == 0
		if !slices.Contains(n.Indicators, spec) {
			n.Indicators = append(n.Indicators, spec)
		}
	}
}

// NeedsOf returns what a condition and some levels need. Either may be nil.
func NeedsOf(p *Program, levels []*Level) (n Needs) {
	for _, c := range p.list() {
		n.add(&c.formula)
	}
	for _, l := range levels {
		n.add(&l.formula)
	}
	return n
}
