package where

import (
	"fmt"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"

	"ctwatch/internal/indicator"
	"ctwatch/internal/matchers"
	"ctwatch/internal/text"
	"ctwatch/internal/yamlfile"
)

// maxSteps bounds the work of one run of a condition, to a few milliseconds.
const maxSteps = 100_000

// sort is a type, as messages name it.
type sort string

const (
	number  sort = "a number"
	words   sort = "text"
	truth   sort = "true or false"
	unknown sort = "" // of a node with a mistake; fits everywhere, so that one slip is one message
)

// value is what vet knows about a node's result.
type value struct {
	sort   sort // of a list's items
	list   bool
	length int // a list's greatest length
	// Where bounded, the number or each item is a whole number from low to high.
	bounded   bool
	low, high int
}

func between(low, high int) value {
	const far = 1 << 15 // keeps products inside an int
	if low < -far || high > far {
		return value{sort: number}
	}
	return value{sort: number, bounded: true, low: low, high: high}
}

func (v value) item() value {
	v.list, v.length = false, 0
	return v
}

func (v value) String() string {
	if v.list {
		return "a list"
	}
	return string(v.sort)
}

// vet walks a condition before expr compiles it. expr's checker stops at the
// first error, lets values of unknown type through to fail at run time, and
// knows nothing of the pattern's length or of cost; vet covers those four.
type vet struct {
	points     int
	names      map[string]value // the variables, and what let has declared
	loop       value            // the list that # runs over
	repeats    int              // how often the node being walked can run
	steps      int
	levels     []*Level // the earlier ones, which a level may name
	indicators []indicator.Spec
	rewrites   rewrites
	mistakes   []Mistake
}

// root walks a whole condition or level.
func (v *vet) root(root ast.Node, want sort, noun string) {
	v.names, v.repeats, v.rewrites = map[string]value{}, 1, rewrites{}
	for name, variable := range variables {
		if variable.list {
			variable.length = v.points
		}
		if variable.value != notForUser {
			v.names[name] = variable.value
		}
	}
	v.names["at"] = between(-1, v.points)
	if result := v.walk(root); result.sort != unknown && (result.sort != want || result.list) {
		example := map[sort]string{truth: "range_pct >= 0.5", number: "2 * p[4] - p[3]"}[want]
		v.fail(root, "the %s gives %s; it must give %s, as in %s", noun, result, want, example)
	}
	if v.steps > maxSteps {
		v.mistakes = append(v.mistakes, Mistake{0, fmt.Sprintf("the %s could take more than the limit of %d steps", noun, maxSteps)})
	}
}

func (v *vet) fail(n ast.Node, format string, args ...any) value {
	// A chained comparison shares its middle node, which is so walked twice.
	m := Mistake{n.Location().From, fmt.Sprintf(format, args...)}
	if v.steps <= maxSteps && !slices.Contains(v.mistakes, m) {
		v.mistakes = append(v.mistakes, m)
	}
	return value{}
}

func (v *vet) spend(steps int) {
	v.steps = int(min(int64(v.steps)+int64(steps)*int64(v.repeats), maxSteps+1))
}

// single walks a node that must give one value of a sort.
func (v *vet) single(n ast.Node, want sort, what string) value {
	got := v.walk(n)
	if got.sort != unknown && (got.sort != want || got.list) {
		return v.fail(n, "%s needs %s, but %s is %s", what, want, text.Excerpt(n.String()), got)
	}
	return got
}

func (v *vet) list(n ast.Node, what string) value {
	got := v.walk(n)
	if got.sort != unknown && !got.list {
		return v.fail(n, "%s needs a list, but %s is %s", what, text.Excerpt(n.String()), got)
	}
	return got
}

func (v *vet) walk(node ast.Node) value {
	v.spend(1)
	if v.steps > maxSteps {
		return value{}
	}
	switch n := node.(type) {
	case *ast.IntegerNode:
		return between(n.Value, n.Value)
	case *ast.FloatNode:
		return value{sort: number}
	case *ast.StringNode:
		return value{sort: words}
	case *ast.BoolNode:
		return value{sort: truth}
	case *ast.IdentifierNode:
		return v.identifier(n)
	case *ast.PointerNode:
		return v.pointer(n)
	case *ast.UnaryNode:
		return v.unary(n)
	case *ast.BinaryNode:
		return v.binary(n)
	case *ast.ConditionalNode:
		v.single(n.Cond, truth, "a choice")
		return v.either(n.Exp2, v.walk(n.Exp1), v.walk(n.Exp2))
	case *ast.ArrayNode:
		return v.array(n)
	case *ast.MemberNode:
		return v.index(n)
	case *ast.SliceNode:
		return v.slice(n)
	case *ast.VariableDeclaratorNode:
		return v.let(n)
	case *ast.BuiltinNode:
		return v.call(n, n.Name, n.Arguments)
	case *ast.CallNode:
		return v.call(n, nameOf(n.Callee), n.Arguments)
	}
	return v.fail(node, "%s cannot be used in a condition", text.Excerpt(node.String()))
}

func (v *vet) identifier(n *ast.IdentifierNode) value {
	if found, ok := v.names[n.Value]; ok && (n.Value[0] != '$' || variables[n.Value].reads == 0) {
		return found
	}
	// A stored rule may have given a level the name of what is now a fact of candles.
	hidden := variables["$"+n.Value].reads&onCandles != 0 && slices.ContainsFunc(v.levels, func(l *Level) bool { return l.Name == n.Value })
	if found, ok := v.names["$"+n.Value]; ok && variables["$"+n.Value].reads != 0 && !hidden {
		v.rewrites[n] = func() ast.Node { return named("$" + n.Value) }
		return found
	}
	var names []string
	for i, level := range v.levels {
		if level.Name == n.Value {
			return v.rewriteToElement(n, "$levels", i)
		}
		names = append(names, level.Name)
	}
	for name := range v.names {
		names = append(names, strings.TrimPrefix(name, "$"))
	}
	slices.Sort(names)
	if slices.Contains(matchers.KindNames, n.Value) || slices.Contains(weekdays, n.Value) {
		return v.fail(n, "unknown name %q; text goes in quotes", n.Value)
	}
	return v.fail(n, "unknown name %s%s", text.Excerpt(n.Value), yamlfile.Hint(n.Value, names))
}

func (v *vet) pointer(n *ast.PointerNode) value {
	switch n.Name {
	case "":
		return v.loop.item()
	case "index":
		return between(0, v.loop.length)
	}
	return v.fail(n, "%s cannot be used in a condition", text.Excerpt(n.String()))
}

func (v *vet) let(n *ast.VariableDeclaratorNode) value {
	if _, taken := v.names[n.Name]; taken || variables[n.Name].reads != 0 || n.Name == "$line" {
		return v.fail(n, "the name %q is taken", n.Name)
	}
	v.names[n.Name] = v.walk(n.Value)
	defer delete(v.names, n.Name)
	return v.walk(n.Expr)
}

// either joins two values that may stand in one place; n gives the second.
func (v *vet) either(n ast.Node, a, b value) value {
	switch {
	case a.sort == unknown || b.sort == unknown:
		return value{}
	case a.sort != b.sort || a.list != b.list:
		return v.fail(n, "%s is %s, but the value before it is %s", text.Excerpt(n.String()), b, a)
	}
	return value{a.sort, a.list, max(a.length, b.length), a.bounded && b.bounded, min(a.low, b.low), max(a.high, b.high)}
}

func (v *vet) array(n *ast.ArrayNode) value {
	if len(n.Nodes) == 0 {
		return v.fail(n, "the list is empty")
	}
	items := v.walk(n.Nodes[0])
	for _, next := range n.Nodes[1:] {
		items = v.either(next, items, v.walk(next))
	}
	return v.listOf(n, items, len(n.Nodes))
}

func (v *vet) listOf(n ast.Node, item value, length int) value {
	if item.list {
		return v.fail(n, "a list cannot hold lists")
	}
	item.list, item.length = true, length
	return item
}

func (v *vet) index(n *ast.MemberNode) value {
	list := v.list(n.Node, "an index")
	i := v.position(n.Property)
	if list.sort != unknown && i.bounded && (i.low >= list.length || i.high < -list.length) {
		v.fail(n.Property, "%s is out of range: positions count from 0, so the last is %d", text.Excerpt(n.String()), list.length-1)
	}
	return list.item()
}

func (v *vet) slice(n *ast.SliceNode) value {
	list := v.list(n.Node, "a slice")
	for _, end := range []ast.Node{n.From, n.To} {
		if end == nil {
			continue
		}
		if i := v.position(end); list.sort != unknown && i.bounded && (i.low > list.length || i.high < -list.length) {
			v.fail(end, "%s is out of range: there are %d positions", text.Excerpt(n.String()), list.length)
		}
	}
	return list
}

// position walks a node that must give a whole number with known bounds.
func (v *vet) position(n ast.Node) value {
	i := v.single(n, number, "a position")
	if i.sort != unknown && !i.bounded {
		return v.fail(n, "%s is not a position: a small whole number, or one made from #, at or len(p)", text.Excerpt(n.String()))
	}
	return i
}
