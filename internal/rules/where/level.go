package where

import (
	"math"
	"time"

	"github.com/expr-lang/expr/ast"
)

// Level is a price that is worked out from a match. It is safe for concurrent use.
type Level struct {
	Name, Source string
	formula
	degree int
}

// Sources returns the formulas of levels by their names.
func Sources(levels []*Level) map[string]string {
	sources := make(map[string]string, len(levels))
	for _, l := range levels {
		sources[l.Name] = l.Source
	}
	return sources
}

// How a formula's value changes as time passes.
const (
	fixed = iota
	straight
	curved
)

// Straight reports whether the level is fixed or a straight line in time.
func (l *Level) Straight() bool { return l.degree <= straight }

// CompileLevel is Compile for a level, which may name the earlier ones.
func CompileLevel(name, source string, earlier []*Level, points int, zone *time.Location) (*Level, []Mistake) {
	c := compiler{source: source, zone: zone, vet: vet{points: points, levels: earlier}}
	root, mistakes := c.parse(number)
	if mistakes != nil {
		return nil, mistakes
	}
	f, err := c.compile(&root, number)
	l := &Level{name, source, f, degreeOf(root, earlier, map[string]int{})}
	if err == nil {
		err = try(points, func(m *Match) error { _, err := l.value(m, make([]float64, len(earlier))); return err })
	}
	if err != nil {
		return nil, []Mistake{explain(source, err)}
	}
	return l, nil
}

// Value returns the level at m's time, given those of the earlier levels. It is
// NaN where there is none, as for a line through a deleted point.
func (l *Level) Value(m *Match, earlier []float64) (float64, error) {
	value, err := l.value(m, earlier)
	if math.IsInf(value, 0) {
		value = math.NaN()
	}
	return value, plain(err)
}

func (l *Level) value(m *Match, earlier []float64) (float64, error) {
	machine := start(m)
	defer machine.stop()
	machine.facts.Levels = earlier
	return machine.run(&l.formula)
}

// line is the price at time t on the line through two points.
func line(p1, t1, p2, t2, t float64) float64 {
	if p1 == p2 {
		return p1
	}
	return p2 + float64((p2-p1)*((t-t2)/(t2-t1)))
}

// degreeOf takes a rewritten node, and the degrees of the lets around it.
func degreeOf(node ast.Node, levels []*Level, lets map[string]int) int {
	of := func(n ast.Node) int { return degreeOf(n, levels, lets) }
	switch n := node.(type) {
	case *ast.IdentifierNode:
		switch variables[n.Value].reads {
		case readsNow, readsNumber:
			return straight
		case readsClock:
			return curved
		default:
			return lets[n.Value]
		}
	case *ast.MemberNode:
		if i, _ := literal(n.Property); nameOf(n.Node) == "$levels" {
			return levels[int(i)].degree
		}
	case *ast.VariableDeclaratorNode:
		lets[n.Name] = of(n.Value)
		return of(n.Expr)
	case *ast.UnaryNode:
		return of(n.Node)
	case *ast.ConditionalNode:
		return max(of(n.Cond)*curved, of(n.Exp1), of(n.Exp2))
	case *ast.CallNode:
		if nameOf(n.Callee) == "$line" {
			return max(of(n.Arguments[0])*curved, of(n.Arguments[2])*curved, of(n.Arguments[4]))
		}
	case *ast.BinaryNode:
		switch n.Operator {
		case "+", "-":
			return max(of(n.Left), of(n.Right))
		case "*":
			return min(of(n.Left)+of(n.Right), curved)
		case "/":
			return max(of(n.Left), of(n.Right)*curved)
		}
	}
	// Anything else is fixed only if all its parts are.
	changes := func(part ast.Node) bool {
		_, isMember := part.(*ast.MemberNode)
		return part != node && (isMember || nameOf(part) != "") && of(part) != fixed
	}
	if ast.Find(node, changes) != nil {
		return curved
	}
	return fixed
}
