package rules

import (
	"embed"
	"slices"
	"strings"
	"sync"
	"time"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/matchers"
	"ctwatch/internal/rules/rulefile"
	"ctwatch/internal/rules/where"
	"ctwatch/internal/series"
	"ctwatch/internal/yamlfile"
)

// Shape is one definition of a built-in shape. It is shared: read only.
type Shape struct {
	Name        string
	Description string
	Patterns    [][]float64 // of several lengths only on candles
	Tree        matchers.Tree
	Errors      matchers.Kinds
	Sample      series.Sampling
	Where       string // empty when the trees say it all
	Fit         *float64
	Levels      []*where.Level
	Breakout    *Breakout
	condition   *where.Program
}

// BreakoutText spells the shape's breakout as a rule's field, or is empty.
func (s *Shape) BreakoutText() string { return s.Breakout.spell(s.Levels) }

// Shapes returns the definitions for every sampling but candles. A few shapes have none.
func Shapes() []*Shape { return shapesOnPrices() }

// CandleShapes returns the definitions on candles, which every shape has.
func CandleShapes() []*Shape { return shapesOnCandles() }

// ShapeNames returns the names of all shapes, in the order of CandleShapes.
func ShapeNames() (names []string) {
	for _, s := range CandleShapes() {
		names = append(names, s.Name)
	}
	return names
}

// FindShape returns the definition of this name among some, or nil.
func FindShape(among []*Shape, name string) *Shape {
	if i := slices.IndexFunc(among, func(s *Shape) bool { return s.Name == name }); i >= 0 {
		return among[i]
	}
	return nil
}

//go:embed shapes*.yaml
var libraryFiles embed.FS

var (
	shapesOnPrices  = library("shapes_breakout.yaml", "shapes.yaml")
	shapesOnCandles = library("shapes_candles.yaml")
)

// library returns a function that reads files of shapes when it is first called.
func library(names ...string) func() []*Shape {
	return sync.OnceValue(func() (shapes []*Shape) {
		l := newLoader()
		var files []rulefile.File
		for _, name := range names {
			content, _ := libraryFiles.ReadFile(name) // a missing one is refused below as empty
			files = append(files, rulefile.File{Name: name, Text: content})
		}
		if err := l.Each(files, "x-shapes", func(n *yaml.Node) { shapes = append(shapes, l.shapes(n)...) }); err != nil {
			panic(err) // the files are part of the program, and its tests load them
		}
		return shapes
	})
}

// shapes reads a definition, and before it the one that its on_breakout makes of it.
func (l *loader) shapes(n *yaml.Node) []*Shape {
	shared := []string{"description", "where", "levels", "breakout"}
	f := l.Fields(l.Pairs(n, "a shape"), append(shared, "name", "sample", "tree", "errors", "patterns", "fit", "on_breakout"))
	s := &Shape{Name: l.name(f["name"]), Sample: l.sampling(f["sample"]), Tree: l.tree(f["tree"]), Patterns: l.patterns(f["patterns"])}
	if f["errors"] != nil {
		s.Errors = l.kinds(f["errors"])
	}
	if f["fit"] != nil {
		s.Fit = l.fit(f["fit"])
	}
	l.extendShape(s, f)
	if f["on_breakout"] == nil || yamlfile.Resolve(f["on_breakout"]).Value == "none" {
		return []*Shape{s}
	}
	confirmed := *s
	confirmed.Name += "-breakout"
	l.extendShape(&confirmed, l.Fields(l.Pairs(f["on_breakout"], "on_breakout"), shared))
	return []*Shape{&confirmed, s}
}

// extendShape adds to a shape's description, condition and levels, and sets its breakout.
func (l *loader) extendShape(s *Shape, f fields) {
	description, _ := l.Text(f["description"], "description")
	s.Description = strings.TrimSpace(s.Description + " " + description)
	lengths := lengthsOf(s.patterns())[:1] // the others would only find mistakes, which the tests do
	if n := f["where"]; n != nil {
		parts := []*yaml.Node{n}
		if yamlfile.Resolve(n).Kind == yaml.SequenceNode { // so that shapes can share some of their clauses
			parts, _ = l.List(n, "where")
		}
		for _, part := range parts {
			source, _ := l.Text(part, "where")
			s.Where = strings.TrimSpace(s.Where + "\n" + source)
		}
		s.condition = l.compileCondition(n, s.Where, lengths, time.UTC)
	}
	if f["levels"] != nil {
		s.Levels = l.levels(f["levels"], s.Levels, lengths, time.UTC)
	}
	if f["breakout"] != nil {
		s.Breakout = l.breakout(f["breakout"], s.Levels)
	}
}

func (s *Shape) patterns() (patterns []matchers.Pattern) {
	for _, values := range s.Patterns {
		patterns = append(patterns, matchers.Pattern{Values: values, Tree: s.Tree, Errors: s.Errors})
	}
	return patterns
}

// readShape gives r all that the shape which n names defines. Its own sample,
// which may be nil, has been read, and chooses the definition.
func (l *loader) readShape(r *Rule, n, sample *yaml.Node) {
	var s *Shape
	if r.Sample.Method != series.Candles {
		s = FindShape(Shapes(), yamlfile.Resolve(n).Value)
	}
	if s == nil {
		i, ok := l.Choice(n, "shape", ShapeNames())
		if !ok {
			return
		}
		s = CandleShapes()[i]
	}
	if sample == nil {
		r.Sample = s.Sample
	}
	r.Source.Shape, r.Source.Definition, r.Patterns, r.Where = s.Name, s, s.patterns(), s.condition
	r.Fit, r.Levels, r.Breakout = s.Fit, s.Levels, s.Breakout
}

// conditions returns the source of the shape's condition and the rule's own.
func (s Source) conditions() []string {
	sources := []string{"", s.Where}
	if s.Definition != nil {
		sources[0] = s.Definition.Where
	}
	return slices.DeleteFunc(sources, func(source string) bool { return source == "" })
}
