package where

// The calls that reach beyond a match's own prices: lines and indicators.

import (
	"slices"

	"github.com/expr-lang/expr/ast"

	"ctwatch/internal/clock"
	"ctwatch/internal/indicator"
)

// rewrites maps the nodes that vet has resolved to what stands for them in
// facts. A replacement is made once the node's parts have been rewritten.
type rewrites map[ast.Node]func() ast.Node

// Visit implements ast.Visitor.
func (r rewrites) Visit(node *ast.Node) {
	if replacement := r[*node]; replacement != nil {
		ast.Patch(node, replacement())
	}
}

func named(name string) ast.Node { return &ast.IdentifierNode{Value: name} }

func element(list string, index ast.Node) ast.Node {
	return &ast.MemberNode{Node: named(list), Property: index}
}

func (v *vet) rewriteToElement(n ast.Node, list string, i int) value {
	v.rewrites[n] = func() ast.Node { return element(list, &ast.IntegerNode{Value: i}) }
	return anyNumber
}

func (v *vet) line(n ast.Node, args []ast.Node) value {
	if len(args) != 2 && len(args) != 3 {
		return v.fail(n, "line takes two positions, as in line(2, 4), and perhaps a third at whose time it is read")
	}
	var positions []value
	for _, arg := range args {
		positions = append(positions, v.point(arg, "line"))
		v.walk(arg) // the rewritten call has it twice
	}
	if a, b := positions[0], positions[1]; a.bounded && b.bounded && a.low == a.high && b.low == b.high && (a.low-b.low)%v.points == 0 {
		return v.fail(n, "line needs two different points")
	}
	v.rewrites[n] = func() ast.Node {
		return &ast.CallNode{Callee: named("$line"), Arguments: []ast.Node{
			element("p", args[0]), element("$x", args[0]), element("p", args[1]), element("$x", args[1]), placeOf(args[2:]),
		}}
	}
	return anyNumber
}

// point walks the position of one of the match's points.
func (v *vet) point(n ast.Node, function string) value {
	i := v.position(n)
	if i.bounded && (i.low >= v.points || i.high < -v.points) {
		return v.fail(n, "%s: %s is out of range: positions count from 0, so the last is %d", function, n, v.points-1)
	}
	return i
}

// placeOf is where a line is read: at a point, if one is given, or else at the alert.
func placeOf(point []ast.Node) ast.Node {
	if len(point) == 0 {
		return named("$now")
	}
	return element("$x", point[0])
}

// edge walks a call of resistance or support.
func (v *vet) edge(n ast.Node, name string, args []ast.Node) value {
	if len(args) > 1 {
		return v.fail(n, "%s takes nothing, or the position at whose time it is read, as in %s(0)", name, name)
	}
	for _, arg := range args {
		v.point(arg, name)
	}
	first := map[string]int{"resistance": 0, "support": 4}[name]
	v.rewrites[n] = func() ast.Node {
		call := &ast.CallNode{Callee: named("$line")}
		for i := range 4 {
			call.Arguments = append(call.Arguments, element("$edges", &ast.IntegerNode{Value: first + i}))
		}
		call.Arguments = append(call.Arguments, placeOf(args))
		return call
	}
	return anyNumber
}

func (v *vet) indicator(n ast.Node, name string, args []ast.Node) value {
	var bar *ast.StringNode
	var period *ast.IntegerNode
	if len(args) == 1 || len(args) == 2 {
		bar, _ = args[0].(*ast.StringNode)
		period, _ = args[len(args)-1].(*ast.IntegerNode)
	}
	if period == nil || bar == nil && len(args) == 2 {
		return v.fail(n, `%s takes a bar's length in quotes and a number of bars, both written out, as in %s("1h", 20); on candles the number will do`, name, name)
	}
	spec := indicator.Spec{Formula: indicator.Formula{Kind: indicator.Kind(slices.Index(indicator.Names, name)), Period: period.Value}}
	if bar != nil {
		var err error
		if spec.Bar, err = clock.ParseDuration(bar.Value); err != nil {
			return v.fail(bar, "%v", err)
		} else if spec.Bar == 0 {
			return v.fail(bar, "a bar's length must be above zero")
		}
	}
	if period.Value < 1 || period.Value > indicator.MaxPeriod {
		return v.fail(period, "%s takes 1 to %d bars, not %d", name, indicator.MaxPeriod, period.Value)
	}
	if !slices.Contains(v.indicators, spec) {
		v.indicators = append(v.indicators, spec)
	}
	return v.rewriteToElement(n, "$indicators", slices.Index(v.indicators, spec))
}
