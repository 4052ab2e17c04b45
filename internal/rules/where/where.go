// Package where compiles and runs the conditions that rules put on a match.
//
// The language is a subset of expr-lang/expr, chosen so that a condition is a
// pure function of the match and its cost is known at load: there is no clock,
// no way to build large values, and every loop has a bound.
package where

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/expr-lang/expr"
	"github.com/expr-lang/expr/conf"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"
	"github.com/expr-lang/expr/vm"

	"ctwatch/internal/matchers"
	"ctwatch/internal/series"
)

// MaxSource is the longest condition, in bytes.
const MaxSource = 8192

// Match is all that a condition can see.
type Match struct {
	Symbol string
	Kind   matchers.Kind
	At     int     // the position of the difference; 0 for an exact match
	Time   int64   // of the tick that made the match known, in nanoseconds
	Price  float64 // of that tick
	Fit    float64
	Points []series.Point
}

// AppendPrices appends the prices lined up with the pattern: an inserted point
// is left out, and a deleted one is NaN.
func (m *Match) AppendPrices(dst []float64) []float64 {
	start := len(dst)
	for _, point := range m.Points {
		dst = append(dst, point.Price)
	}
	switch m.Kind {
	case matchers.Insertion:
		return slices.Delete(dst, start+m.At, start+m.At+1)
	case matchers.Deletion:
		return slices.Insert(dst, start+m.At, math.NaN())
	default:
		return dst
	}
}

// Program is a compiled condition. It is safe for concurrent use.
type Program struct {
	code      *vm.Program
	zone      *time.Location
	usesClock bool
}

// Mistake is a reason why a condition is refused.
type Mistake struct {
	Offset  int // in runes, of the offending word
	Message string
}

// Compile compiles a condition on the matches of a pattern of so many points,
// with the time of day in zone. It returns a program or at least one mistake.
func Compile(source string, points int, zone *time.Location) (*Program, []Mistake) {
	if strings.TrimSpace(source) == "" {
		return nil, []Mistake{{0, "the condition is empty"}}
	}
	if len(source) > MaxSource {
		return nil, []Mistake{{0, fmt.Sprintf("the condition is longer than the limit of %d bytes", MaxSource)}}
	}
	config := conf.CreateNew()
	for _, option := range language {
		option(config)
	}
	tree, err := parser.ParseWithConfig(source, config)
	if err != nil {
		return nil, []Mistake{explain(source, err)}
	}
	v := vet{points: points}
	if v.condition(tree.Node); v.mistakes != nil {
		return nil, v.mistakes
	}
	code, err := expr.Compile(source, append([]expr.Option{expr.Patch(literals{})}, language...)...)
	if err != nil {
		return nil, []Mistake{explain(source, err)}
	}
	p := &Program{code: code, zone: zone, usesClock: v.usesClock}
	if err := p.try(points); err != nil {
		return nil, []Mistake{explain(source, err)}
	}
	return p, nil
}

// language is expr as conditions know it. The optimizer is off: conditions are
// short, and it would run other code than was vetted.
var language = append(functions(), expr.Env(&facts{}), expr.AsBool(), expr.Optimize(false))

// try runs the program on a rise and on a fall. That finds most of the
// computed indexes that leave the pattern, as in all(0..8, p[#] < p[#+1]).
func (p *Program) try(points int) error {
	m := Match{Points: make([]series.Point, points)}
	for _, step := range []float64{0.1, -0.1} {
		for i := range m.Points {
			m.Points[i] = series.Point{Time: int64(i) * int64(time.Second), Price: 100 + step*float64(i), Volume: 1}
		}
		if _, err := p.run(&m); err != nil {
			return err
		}
	}
	return nil
}

type machine struct {
	vm    vm.VM
	facts facts
}

var machines = sync.Pool{New: func() any { return new(machine) }}

// Holds reports whether the condition is true of m.
func (p *Program) Holds(m *Match) (bool, error) {
	holds, err := p.run(m)
	if e, ok := errors.AsType[*file.Error](err); ok {
		return false, fmt.Errorf("where: %s", e.Message) // without expr's drawing of the source
	}
	return holds, err
}

func (p *Program) run(m *Match) (bool, error) {
	machine := machines.Get().(*machine)
	defer machines.Put(machine)
	machine.facts.setPrices(m)
	if p.usesClock {
		machine.facts.setClock(time.Unix(0, m.Time).In(p.zone))
	}
	result, err := machine.vm.Run(p.code, &machine.facts)
	return result == true, err
}
