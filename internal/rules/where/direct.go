package where

// Most formulas are arithmetic on a few prices. expr's machine boxes every
// number, so those are compiled to closures as well (BenchmarkHolds), which
// must give exactly its results (FuzzCompile).

import (
	"math"

	"github.com/expr-lang/expr/ast"
)

// closure gives a number, or 1 for true and 0 for false.
type closure func(*facts) float64

// maxLocals is the most lets around a node of a closure.
const maxLocals = 16

// operand is a node as a closure, or the zero value if it cannot be one.
type operand struct {
	get closure
	// whole says that expr may hold it as an int. Arithmetic on two ints is left
	// to expr, since it wraps and has no negative zero.
	whole bool
}

// locals are the lets around a node.
type locals []local

type local struct {
	name  string
	whole bool
}

func direct(node ast.Node) closure { return locals(nil).compile(node).get }

func truthValue(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func constant(value float64) closure { return func(*facts) float64 { return value } }

// literal returns the value of a number that is written out.
func literal(node ast.Node) (float64, bool) {
	switch n := node.(type) {
	case *ast.IntegerNode:
		return float64(n.Value), math.Abs(float64(n.Value)) < 1<<53
	case *ast.FloatNode:
		return n.Value, true
	case *ast.UnaryNode:
		if value, ok := literal(n.Node); ok && value != 0 && n.Operator == "-" {
			return -value, true
		}
	}
	return 0, false
}

func (l locals) compile(node ast.Node) operand {
	if value, ok := literal(node); ok {
		return operand{constant(value), value == math.Trunc(value)}
	}
	switch n := node.(type) {
	case *ast.BoolNode:
		return operand{get: constant(truthValue(n.Value))}
	case *ast.IdentifierNode:
		for i := len(l) - 1; i >= 0; i-- {
			if l[i].name == n.Value {
				return operand{func(f *facts) float64 { return f.locals[i] }, l[i].whole}
			}
		}
		return operand{variables[n.Value].get, variables[n.Value].whole}
	case *ast.MemberNode:
		return operand{get: member(n)}
	case *ast.UnaryNode:
		return operand{get: unary(n.Operator, l.compile(n.Node))}
	case *ast.BinaryNode:
		return operand{get: binary(n.Operator, l.compile(n.Left), l.compile(n.Right))}
	case *ast.ConditionalNode:
		return choice(l.compile(n.Cond), l.compile(n.Exp1), l.compile(n.Exp2))
	case *ast.VariableDeclaratorNode:
		return l.let(n)
	case *ast.BuiltinNode:
		return operand{get: l.call(n.Name, n.Arguments)}
	case *ast.CallNode:
		return operand{get: l.call(nameOf(n.Callee), n.Arguments)}
	}
	return operand{}
}

// member takes only a fixed index, which vet has found to be in range.
func member(n *ast.MemberNode) closure {
	index, ok := literal(n.Property)
	i, fromEnd := int(index), int(truthValue(index < 0))
	if !ok {
		return nil
	}
	switch nameOf(n.Node) {
	case "p":
		return func(f *facts) float64 { return f.P[i+fromEnd*len(f.P)] }
	case "$t":
		return func(f *facts) float64 { return f.T[i+fromEnd*len(f.T)] }
	case "$x":
		return func(f *facts) float64 { return f.X[i+fromEnd*len(f.X)] }
	case "$n":
		return func(f *facts) float64 { return f.N[i+fromEnd*len(f.N)] }
	case "$stood":
		return func(f *facts) float64 { return f.Stood[i+fromEnd*len(f.Stood)] }
	case "$edges":
		return func(f *facts) float64 { return f.Edges[i] }
	case "$indicators":
		return func(f *facts) float64 { return f.Indicators[i] }
	case "$levels":
		return func(f *facts) float64 { return f.Levels[i] }
	}
	return nil
}

func unary(operator string, x operand) closure {
	switch a := x.get; {
	case a == nil || x.whole:
	case operator == "-":
		return func(f *facts) float64 { return -a(f) }
	case operator == "not" || operator == "!":
		return func(f *facts) float64 { return 1 - a(f) }
	}
	return nil
}

func binary(operator string, x, y operand) closure {
	a, b := x.get, y.get
	if a == nil || b == nil || x.whole && y.whole && (operator == "+" || operator == "-" || operator == "*") {
		return nil
	}
	switch operator {
	case "+":
		return func(f *facts) float64 { return a(f) + b(f) }
	case "-":
		return func(f *facts) float64 { return a(f) - b(f) }
	case "*":
		return func(f *facts) float64 { return a(f) * b(f) }
	case "/":
		return func(f *facts) float64 { return a(f) / b(f) }
	case "**", "^":
		return func(f *facts) float64 { return math.Pow(a(f), b(f)) }
	case "<":
		return func(f *facts) float64 { return truthValue(a(f) < b(f)) }
	case "<=":
		return func(f *facts) float64 { return truthValue(a(f) <= b(f)) }
	case ">":
		return func(f *facts) float64 { return truthValue(a(f) > b(f)) }
	case ">=":
		return func(f *facts) float64 { return truthValue(a(f) >= b(f)) }
	case "==":
		return func(f *facts) float64 { return truthValue(a(f) == b(f)) }
	case "!=":
		return func(f *facts) float64 { return truthValue(a(f) != b(f)) }
	case "and", "&&":
		return func(f *facts) float64 { return truthValue(a(f) != 0 && b(f) != 0) }
	case "or", "||":
		return func(f *facts) float64 { return truthValue(a(f) != 0 || b(f) != 0) }
	}
	return nil
}

func choice(test, yes, no operand) operand {
	if test.get == nil || yes.get == nil || no.get == nil {
		return operand{}
	}
	return operand{func(f *facts) float64 {
		if test.get(f) != 0 {
			return yes.get(f)
		}
		return no.get(f)
	}, yes.whole || no.whole}
}

func (l locals) let(n *ast.VariableDeclaratorNode) operand {
	value, slot := l.compile(n.Value), len(l)
	if value.get == nil || slot == maxLocals {
		return operand{}
	}
	body := append(l[:slot:slot], local{n.Name, value.whole}).compile(n.Expr)
	if body.get == nil {
		return operand{}
	}
	return operand{func(f *facts) float64 {
		f.locals[slot] = value.get(f)
		return body.get(f)
	}, body.whole}
}

func (l locals) call(name string, nodes []ast.Node) closure {
	args := make([]closure, len(nodes))
	for i, n := range nodes {
		arg := l.compile(n)
		if arg.get == nil || arg.whole && name == "abs" {
			return nil
		}
		args[i] = arg.get
	}
	extremes := func(f *facts, args []closure) (low, high float64) {
		low, high = math.Inf(1), math.Inf(-1)
		for _, arg := range args {
			x := arg(f)
			low, high = min(low, x), max(high, x)
		}
		return low, high
	}
	switch name {
	case "abs":
		return func(f *facts) float64 { return math.Abs(args[0](f)) }
	case "min":
		return func(f *facts) float64 { low, _ := extremes(f, args); return low }
	case "max":
		return func(f *facts) float64 { _, high := extremes(f, args); return high }
	case "within":
		prices, limit := args[:len(args)-1], args[len(args)-1]
		return func(f *facts) float64 { return truthValue(spreadPct(extremes(f, prices)) <= limit(f)) }
	case "$line":
		return func(f *facts) float64 { return line(args[0](f), args[1](f), args[2](f), args[3](f), args[4](f)) }
	}
	return nil
}
