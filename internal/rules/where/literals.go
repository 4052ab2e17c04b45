package where

import (
	"fmt"
	"slices"
	"time"

	"github.com/expr-lang/expr/ast"

	"ctwatch/internal/clock"
	"ctwatch/internal/text"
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
		value, err := parseClock(word.Value)
		return value, true, err
	}
	return 0, false, nil
}

func parseClock(word string) (float64, error) {
	if word == "24:00" {
		return 24 * 3600, nil
	}
	for _, layout := range []string{"15:04", "15:04:05"} {
		if t, err := time.Parse(layout, word); err == nil {
			var f facts
			f.setClock(t)
			return f.TimeOfDay, nil
		}
	}
	return 0, fmt.Errorf(`%s is not a time of day such as "09:30" or "15:59:30"`, text.Excerpt(word))
}

// nameOf returns the name of an identifier, and "" for any other node.
func nameOf(n ast.Node) string {
	if id, ok := n.(*ast.IdentifierNode); ok {
		return id.Value
	}
	return ""
}
