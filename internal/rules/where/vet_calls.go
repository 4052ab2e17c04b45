package where

import (
	"slices"

	"github.com/expr-lang/expr/ast"

	"ctwatch/internal/indicator"
	"ctwatch/internal/text"
	"ctwatch/internal/yamlfile"
)

var functionNames = append([]string{
	"within", "abs", "min", "max", "mean", "median", "sum", "round", "floor", "ceil", "len",
	"all", "any", "none", "one", "count", "map", "filter", "lower", "upper", "duration", "line", "resistance", "support",
}, indicator.Names...)

func (v *vet) call(n ast.Node, name string, args []ast.Node) value {
	if slices.Contains(indicator.Names, name) {
		return v.indicator(n, name, args)
	}
	switch name {
	case "line":
		return v.line(n, args)
	case "resistance", "support":
		return v.edge(n, name, args)
	case "within":
		return v.within(n, args)
	case "min", "max", "mean", "median":
		if len(args) == 0 {
			return v.fail(n, "%s needs numbers or a list", name)
		}
		v.numbers(name, args)
		return value{sort: number}
	case "all", "any", "none", "one", "count", "sum", "map", "filter":
		return v.iteration(n, name, args)
	case "abs", "round", "floor", "ceil", "len", "lower", "upper", "duration":
		if len(args) != 1 {
			return v.fail(n, "%s takes one argument, not %d", name, len(args))
		}
		return v.simpleCall(name, args[0])
	case "now", "date", "timezone":
		return v.fail(n, "%s() is not available: a condition sees only the match; use time_of_day, weekday or duration", name)
	case "":
		return v.fail(n, "%s cannot be used in a condition", text.Excerpt(n.String()))
	}
	return v.fail(n, "unknown function %s%s", text.Excerpt(name), yamlfile.Hint(name, functionNames))
}

func (v *vet) simpleCall(name string, arg ast.Node) value {
	switch name {
	case "lower", "upper":
		return v.single(arg, words, name)
	case "len":
		if of := v.walk(arg); nameOf(arg) == "p" || of.list && nameOf(arg) != "" && v.rewrites[arg] != nil {
			return between(v.points, v.points)
		} else if of.list {
			return between(0, of.length)
		} else if of.sort != words && of.sort != unknown {
			return v.fail(arg, "len needs a list or text, not %s", of)
		}
	case "duration":
		if _, is, err := seconds(&ast.IdentifierNode{Value: name}, arg); err != nil {
			return v.fail(arg, "%v", err)
		} else if !is {
			return v.fail(arg, `duration() needs a length of time in quotes, such as "5m"`)
		}
	default:
		v.single(arg, number, name)
	}
	return value{sort: number}
}

// numbers walks arguments that are numbers or lists of them, and counts the numbers.
func (v *vet) numbers(name string, args []ast.Node) (count int) {
	for _, arg := range args {
		got := v.walk(arg)
		if got.sort != number && got.sort != unknown {
			v.fail(arg, "%s needs numbers, but %s is %s", name, text.Excerpt(arg.String()), got.item())
		}
		count += max(got.length, 1)
	}
	v.spend(count)
	return count
}

func (v *vet) within(n ast.Node, args []ast.Node) value {
	const usage = "within takes two or more prices and then a percentage, as in within(p[0], p[4], 1.5)"
	if len(args) < 2 {
		return v.fail(n, usage)
	}
	before, limit := len(v.mistakes), args[len(args)-1]
	prices := v.numbers("within", args[:len(args)-1])
	v.single(limit, number, "within's percentage")
	if _, isPrice := limit.(*ast.MemberNode); len(v.mistakes) == before && (prices < 2 || isPrice) {
		return v.fail(n, usage)
	}
	return value{sort: truth}
}

// iteration walks a call such as all(list, condition on #).
func (v *vet) iteration(n ast.Node, name string, args []ast.Node) value {
	if len(args) == 0 || len(args) > 2 {
		return v.fail(n, "%s takes a list and an expression on #", name)
	}
	list := v.list(args[0], name)
	v.spend(list.length)
	each := list.item()
	if len(args) == 2 {
		each = v.body(args[1], list)
	}
	want, result := truth, value{sort: truth}
	switch name {
	case "map":
		return v.listOf(n, each, list.length)
	case "filter":
		result = list
	case "count":
		result = between(0, list.length)
	case "sum":
		want, result = number, value{sort: number}
	}
	if each.sort != unknown && (each.sort != want || each.list) {
		return v.fail(n, "%s needs %s for each item, not %s", name, want, each)
	}
	return result
}

func (v *vet) body(n ast.Node, list value) value {
	if predicate, ok := n.(*ast.PredicateNode); ok {
		n = predicate.Node
	}
	outer, repeats := v.loop, v.repeats
	defer func() { v.loop, v.repeats = outer, repeats }()
	v.loop, v.repeats = list, int(min(int64(repeats)*int64(max(list.length, 1)), maxSteps+1))
	return v.walk(n)
}
