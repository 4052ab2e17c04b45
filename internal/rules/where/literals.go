package where

import (
	"slices"

	"github.com/expr-lang/expr/ast"

	"ctwatch/internal/clock"
	"ctwatch/internal/series"
)

var comparisons = []string{"==", "!=", "<", "<=", ">", ">="}

// literals rewrites the text in duration < "5m", time_of_day >= "09:30" and
// duration("5m") as seconds. It runs on conditions that vet has passed.
type literals struct{}

// Visit implements ast.Visitor.
func (literals) Visit(node *ast.Node) {
	switch n := (*node).(type) {
	case *ast.BinaryNode:
		if slices.Contains(comparisons, n.Operator) {
			rewrite(n.Left, n.Right, &n.Right)
			rewrite(n.Right, n.Left, &n.Left)
		}
	case *ast.CallNode:
		if len(n.Arguments) == 1 {
			rewrite(n.Callee, n.Arguments[0], node)
		}
	}
}

func rewrite(variable, literal ast.Node, target *ast.Node) {
	if value, is, _ := seconds(variable, literal); is {
		ast.Patch(target, &ast.FloatNode{Value: value})
	}
}

// seconds reads a literal that stands beside a variable. It reports false
// unless the literal is text and the variable a time.
func seconds(variable, literal ast.Node) (value float64, is bool, err error) {
	word, isText := literal.(*ast.StringNode)
	if !isText {
		return 0, false, nil
	}
	switch nameOf(variable) {
	case "duration":
		span, err := clock.ParseDuration(word.Value)
		return span.Seconds(), true, err
	case "time_of_day":
		past, err := series.ParseClock(word.Value)
		return clockSeconds(past), true, err
	}
	return 0, false, nil
}

// nameOf returns the name of an identifier, and "" for any other node.
func nameOf(n ast.Node) string {
	if id, ok := n.(*ast.IdentifierNode); ok {
		return id.Value
	}
	return ""
}
