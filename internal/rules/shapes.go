package rules

import (
	_ "embed"
	"slices"
	"strings"
	"sync"
	"time"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/matchers"
	"ctwatch/internal/rules/rulefile"
	"ctwatch/internal/rules/where"
	"ctwatch/internal/series"
)

// Shape is an entry of the built-in library. It is shared: read only.
type Shape struct {
	Name        string
	Description string
	Patterns    [][]float64 // all of one length
	Tree        matchers.Tree
	Sample      series.Sampling
	Where       string // empty when the trees say it all
	Fit         *float64
	Levels      []*where.Level
	Breakout    *Breakout
	condition   *where.Program
}

// BreakoutText spells the shape's breakout as a rule's field, or is empty.
func (s *Shape) BreakoutText() string { return s.Breakout.spell(s.Levels) }

// Shapes returns the built-in library.
func Shapes() []*Shape { return library() }

// ShapeNames returns the names of Shapes, in the same order.
func ShapeNames() (names []string) {
	for _, s := range Shapes() {
		names = append(names, s.Name)
	}
	return names
}

var (
	//go:embed shapes_breakout.yaml
	breakoutYAML []byte
	//go:embed shapes.yaml
	plainYAML []byte
)

var library = sync.OnceValue(func() (shapes []*Shape) {
	l := newLoader()
	files := []rulefile.File{{Name: "shapes_breakout.yaml", Text: breakoutYAML}, {Name: "shapes.yaml", Text: plainYAML}}
	if err := l.Each(files, "x-shapes", func(n *yaml.Node) { shapes = append(shapes, l.shape(n)) }); err != nil {
		panic(err) // the file is part of the program, and its tests load it
	}
	return shapes
})

func (l *loader) shape(n *yaml.Node) *Shape {
	f := l.Fields(l.Pairs(n, "a shape"), []string{"name", "description", "sample", "tree", "patterns", "fit", "where", "levels", "breakout"})
	s := &Shape{Name: l.name(f["name"]), Sample: l.sampling(f["sample"]), Tree: l.tree(f["tree"])}
	description, _ := l.Text(f["description"], "description")
	s.Description = strings.TrimSpace(description)
	patterns, _ := l.List(f["patterns"], "patterns")
	for _, pattern := range patterns {
		s.Patterns = append(s.Patterns, l.values(pattern))
	}
	if f["where"] != nil {
		s.Where, s.condition = l.condition(f["where"], len(s.Patterns[0]), time.UTC)
	}
	if f["fit"] != nil {
		s.Fit = l.fit(f["fit"], nil)
	}
	if f["breakout"] != nil {
		s.Levels = l.levels(f["levels"], nil, len(s.Patterns[0]), time.UTC)
		s.Breakout = l.breakout(f["breakout"], s.Levels)
	}
	return s
}

// readShape gives r all that the shape which n names defines.
func (l *loader) readShape(r *Rule, n *yaml.Node) {
	i, ok := l.Choice(n, "shape", ShapeNames())
	if !ok {
		return
	}
	s := Shapes()[i]
	r.Source.Shape, r.Sample, r.Where = s.Name, s.Sample, s.condition
	r.Fit, r.Levels, r.Breakout = s.Fit, s.Levels, s.Breakout
	for _, values := range s.Patterns {
		r.Patterns = append(r.Patterns, matchers.Pattern{Values: values, Tree: s.Tree})
	}
}

// conditions returns the source of the shape's condition and the rule's own.
func (s Source) conditions() []string {
	sources := []string{"", s.Where}
	if s.Shape != "" {
		sources[0] = Shapes()[slices.Index(ShapeNames(), s.Shape)].Where
	}
	return slices.DeleteFunc(sources, func(source string) bool { return source == "" })
}
