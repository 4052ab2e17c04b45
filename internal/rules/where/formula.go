package where

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"sync"
	"time"

	"github.com/expr-lang/expr"
	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/checker"
	bytecode "github.com/expr-lang/expr/compiler"
	"github.com/expr-lang/expr/conf"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"
	"github.com/expr-lang/expr/vm"
	"github.com/expr-lang/expr/vm/runtime"

	"ctwatch/internal/indicator"
	"ctwatch/internal/series"
)

// MaxSource is the longest condition or level, in bytes.
const MaxSource = 8192

// Mistake is a reason why a condition or level is refused.
type Mistake struct {
	Offset  int // in runes, of the offending word
	Message string
}

// formula is a compiled expression. Its value is a number, or 1 for true and 0 for false.
type formula struct {
	code       *vm.Program
	direct     closure // the same, many times faster; nil if it is more than arithmetic
	reads      reads
	indicators []indicator.Spec // by their place in facts
	zone       *time.Location
}

// compiler turns one source into formulas.
type compiler struct {
	source string
	zone   *time.Location
	vet    vet
	config *conf.Config
}

// language is expr as formulas know it. It has no optimizer: formulas are
// short, and it would run other code than was vetted.
var language = append(functions(), expr.Env(&facts{}))

func (c *compiler) parse(want sort) (ast.Node, []Mistake) {
	noun := map[sort]string{truth: "condition", number: "level"}[want]
	if strings.TrimSpace(c.source) == "" {
		return nil, []Mistake{{0, fmt.Sprintf("the %s is empty", noun)}}
	}
	if len(c.source) > MaxSource {
		return nil, []Mistake{{0, fmt.Sprintf("the %s is longer than the limit of %d bytes", noun, MaxSource)}}
	}
	c.config = conf.CreateNew()
	for _, option := range language {
		option(c.config)
	}
	tree, err := parser.ParseWithConfig(c.source, c.config)
	if err != nil {
		return nil, []Mistake{explain(c.source, err)}
	}
	c.vet.root(tree.Node, want, noun)
	return tree.Node, c.vet.mistakes
}

// compile rewrites and compiles the parsed tree, or a part of it.
func (c *compiler) compile(node *ast.Node, want sort) (f formula, err error) {
	ast.Walk(node, literals{})
	ast.Walk(node, c.vet.rewrites)
	if want == truth {
		expr.AsBool()(c.config)
	}
	tree := &parser.Tree{Node: *node, Source: file.NewSource(c.source)}
	if _, err = checker.Check(tree, c.config); err != nil {
		return f, err
	}
	f = formula{direct: direct(*node), reads: readsOf(*node), zone: c.zone}
	if f.reads&readsIndicators != 0 {
		f.indicators = c.vet.indicators
	}
	f.code, err = bytecode.Compile(tree, c.config)
	return f, err
}

// try runs something on a rise and on a fall. That finds most of the computed
// indexes that leave the pattern, as in all(0..8, p[#] < p[#+1]).
func try(points int, run func(*Match) error) error {
	m := Match{Points: make([]series.Point, points)}
	for _, step := range []float64{0.1, -0.1} {
		for i := range m.Points {
			m.Points[i] = series.Point{Time: int64(i) * int64(time.Second), Price: 100 + step*float64(i), Volume: 1}
		}
		if err := run(&m); err != nil {
			return err
		}
	}
	return nil
}

// Machine runs formulas on one match at a time, working out each fact at most
// once. The zero value is ready. One goroutine uses it at a time.
type Machine struct {
	vm     vm.VM
	facts  facts
	match  *Match
	loaded reads
}

// spare are for the matches that bring no machine.
var spare = sync.Pool{New: func() any { return new(Machine) }}

func start(m *Match) *Machine {
	machine := m.Machine
	if machine == nil {
		machine = spare.Get().(*Machine)
	}
	machine.match, machine.loaded = m, 0
	return machine
}

func (m *Machine) stop() {
	if m.match.Machine == nil {
		m.match = nil
		spare.Put(m)
	}
}

func (m *Machine) run(f *formula) (float64, error) {
	if missing := f.reads &^ m.loaded; missing != 0 {
		m.facts.load(m.match, f, missing)
		m.loaded |= missing &^ (readsClock | readsIndicators) // which differ from formula to formula
	}
	if f.direct != nil {
		return f.direct(&m.facts), nil
	}
	result, err := m.vm.Run(f.code, &m.facts)
	if err != nil {
		return math.NaN(), err
	}
	if holds, ok := result.(bool); ok {
		return truthValue(holds), nil
	}
	return runtime.ToFloat64(result), nil
}

// plain leaves out of a failure expr's drawing of the source.
func plain(err error) error {
	if e, ok := errors.AsType[*file.Error](err); ok {
		return fmt.Errorf("where: %s", e.Message)
	}
	return err
}
