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
		i := v.position(arg)
		if i.bounded && (i.low >= v.points || i.high < -v.points) {
			return v.fail(arg, "line: %s is out of range: positions count from 0, so the last is %d", arg, v.points-1)
		}
		positions = append(positions, i)
		v.walk(arg) // the rewritten call has it twice
	}
	if a, b := positions[0], positions[1]; a.bounded && b.bounded && a.low == a.high && b.low == b.high && (a.low-b.low)%v.points == 0 {
		return v.fail(n, "line needs two different points")
	}
	v.rewrites[n] = func() ast.Node {
		when := named("$now")
		if len(args) == 3 {
			when = element("$t", args[2])
		}
		return &ast.CallNode{Callee: named("$line"), Arguments: []ast.Node{
			element("p", args[0]), element("$t", args[0]), element("p", args[1]), element("$t", args[1]), when,
		}}
	}
	return anyNumber
}

func (v *vet) indicator(n ast.Node, name string, args []ast.Node) value {
	var bar *ast.StringNode
	var period *ast.IntegerNode
	if len(args) == 2 {
		bar, _ = args[0].(*ast.StringNode)
		period, _ = args[1].(*ast.IntegerNode)
	}
	if bar == nil || period == nil {
		return v.fail(n, `%s takes a bar's length in quotes and a number of bars, both written out, as in %s("1h", 20)`, name, name)
	}
	length, err := clock.ParseDuration(bar.Value)
	switch {
	case err != nil:
		return v.fail(bar, "%v", err)
	case length == 0:
		return v.fail(bar, "a bar's length must be above zero")
	case period.Value < 1 || period.Value > indicator.MaxPeriod:
		return v.fail(period, "%s takes 1 to %d bars, not %d", name, indicator.MaxPeriod, period.Value)
	}
	spec := indicator.Spec{Bar: length, Formula: indicator.Formula{Kind: indicator.Kind(slices.Index(indicator.Names, name)), Period: period.Value}}
	if !slices.Contains(v.indicators, spec) {
		v.indicators = append(v.indicators, spec)
	}
	return v.rewriteToElement(n, "$indicators", slices.Index(v.indicators, spec))
}
