package where

import (
	"regexp/syntax"
	"slices"

	"github.com/expr-lang/expr/ast"

	"ctwatch/internal/matchers"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
	"ctwatch/internal/yamlfile"
)

func (v *vet) unary(n *ast.UnaryNode) value {
	if n.Operator == "not" || n.Operator == "!" {
		return v.single(n.Node, truth, n.Operator)
	}
	x := v.single(n.Node, number, n.Operator)
	if n.Operator == "-" {
		x.low, x.high = -x.high, -x.low
	}
	return x
}

func (v *vet) binary(n *ast.BinaryNode) value {
	both := func(want sort) (a, b value) {
		return v.single(n.Left, want, n.Operator), v.single(n.Right, want, n.Operator)
	}
	switch n.Operator {
	case "+", "-", "*", "/", "%", "**", "^":
		a, b := both(number)
		return arithmetic(n.Operator, a, b)
	case "..":
		from, to := v.position(n.Left), v.position(n.Right)
		if !from.bounded || !to.bounded {
			return value{}
		}
		length := max(to.high-from.low+1, 0)
		v.spend(length)
		return v.listOf(n, between(from.low, to.high), length)
	case "and", "&&", "or", "||":
		both(truth)
	case "contains", "startsWith", "endsWith":
		both(words)
	case "matches":
		both(words)
		v.regexp(n.Right)
	case "in":
		v.membership(n)
	case "==", "!=", "<", "<=", ">", ">=":
		v.comparison(n)
	default:
		return v.fail(n, "%q cannot be used in a condition", n.Operator)
	}
	return value{sort: truth}
}

func arithmetic(operator string, a, b value) value {
	if a.sort == unknown || b.sort == unknown {
		return value{}
	}
	if a.bounded && b.bounded {
		switch operator {
		case "+":
			return between(a.low+b.low, a.high+b.high)
		case "-":
			return between(a.low-b.high, a.high-b.low)
		case "*":
			corners := []int{a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high}
			return between(slices.Min(corners), slices.Max(corners))
		case "%":
			return between(min(a.low, 0), max(a.high, 0))
		}
	}
	return value{sort: number}
}

func (v *vet) comparison(n *ast.BinaryNode) {
	a, b := v.operand(n.Left, n.Right), v.operand(n.Right, n.Left)
	ordering := n.Operator != "==" && n.Operator != "!="
	switch {
	case a.sort == unknown || b.sort == unknown:
	case a.list || b.list || a.sort != b.sort || ordering && a.sort != number:
		v.fail(n, "%s cannot compare %s (%s) with %s (%s)", n.Operator, text.Excerpt(n.Left.String()), a, text.Excerpt(n.Right.String()), b)
	}
}

// operand walks one side of a comparison, read in the light of the other.
func (v *vet) operand(n, other ast.Node) value {
	if _, is, err := seconds(other, n); err != nil {
		return v.fail(n, "%v", err)
	} else if is {
		return value{sort: number}
	}
	switch n.(type) {
	case *ast.IntegerNode, *ast.FloatNode:
		if nameOf(other) == "time_of_day" {
			return v.fail(n, `compare time_of_day with a time such as "09:30", not with %s`, n)
		}
	}
	v.spelling(other, n)
	return v.walk(n)
}

// spelling refuses a word that the variable never holds, as in kind == "swop".
func (v *vet) spelling(variable, literal ast.Node) {
	name := nameOf(variable)
	options := map[string][]string{"kind": matchers.KindNames, "weekday": weekdays}[name]
	if word, ok := literal.(*ast.StringNode); ok && options != nil && !slices.Contains(options, word.Value) {
		v.fail(literal, "%s is never %s%s", name, text.Excerpt(word.Value), yamlfile.Hint(word.Value, options))
	}
}

func (v *vet) membership(n *ast.BinaryNode) {
	list := v.list(n.Right, "in")
	v.spend(list.length)
	if list.sort == unknown {
		v.walk(n.Left)
		return
	}
	v.single(n.Left, list.sort, "in")
	if array, ok := n.Right.(*ast.ArrayNode); ok {
		for _, item := range array.Nodes {
			v.spelling(n.Left, item)
		}
	}
}

func (v *vet) regexp(n ast.Node) {
	source, ok := n.(*ast.StringNode)
	if !ok {
		v.fail(n, "matches needs a regular expression in quotes")
		return
	}
	parsed, err := syntax.Parse(source.Value, syntax.Perl)
	if err != nil {
		v.fail(n, "%v", err)
		return
	}
	program, _ := syntax.Compile(parsed.Simplify()) // never fails on what Parse accepts
	v.spend(len(program.Inst) * tick.MaxSymbol)
}
