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
		return l.find(n.Value)
	case *ast.PointerNode:
		return l.find("#" + n.Name)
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
		if list := lists[nameOf(n.Arguments[0])]; n.Name == "len" && list != nil {
			return operand{func(f *facts) float64 { return float64(len(list(f))) }, true}
		}
		if n.Name == "all" || n.Name == "any" || n.Name == "count" {
			return l.loop(n.Name, n.Arguments)
		}
		return operand{get: l.call(n.Name, n.Arguments)}
	case *ast.CallNode:
		return operand{get: l.call(nameOf(n.Callee), n.Arguments)}
	}
	return operand{}
}

func (l locals) find(name string) operand {
	for i := len(l) - 1; i >= 0; i-- {
		if l[i].name == name {
			return operand{func(f *facts) float64 { return f.locals[i] }, l[i].whole}
		}
	}
	return operand{variables[name].get, variables[name].whole}
}

// member takes only a fixed index, which vet has found to be in range.
func member(n *ast.MemberNode) closure {
	index, ok := literal(n.Property)
	i, list := int(index), lists[nameOf(n.Node)]
	switch {
	case !ok || list == nil:
		return nil
	case i < 0:
		return func(f *facts) float64 { values := list(f); return values[len(values)+i] }
	case nameOf(n.Node) == "p": // by far the commonest, and worth a call less
		return func(f *facts) float64 { return f.P[i] }
	}
	return func(f *facts) float64 { return list(f)[i] }
}

// loop takes all, any and count, over one of the lists.
func (l locals) loop(name string, args []ast.Node) operand {
	predicate, ok := args[len(args)-1].(*ast.PredicateNode)
	list, slot := lists[nameOf(args[0])], len(l)
	if !ok || list == nil || slot == maxLocals {
		return operand{}
	}
	holds := append(l[:slot:slot], local{name: "#"}).compile(predicate.Node).get
	if holds == nil {
		return operand{}
	}
	count := func(f *facts) (n float64) {
		for _, f.locals[slot] = range list(f) {
			n += holds(f)
		}
		return n
	}
	switch name {
	case "all":
		return operand{get: func(f *facts) float64 { return truthValue(count(f) == float64(len(list(f)))) }}
	case "any":
		return operand{get: func(f *facts) float64 { return truthValue(count(f) > 0) }}
	}
	return operand{count, true}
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
