package feed

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/scalar"
	"ctwatch/internal/text"
)

// maxForms bounds a mapping, and the tests and values of each of its forms.
const maxForms = 256

// Mapping says where a record keeps its ticks. It is read from YAML: one form of
// record, or a list of them.
type Mapping struct {
	forms []*form
}

// field is one of the things that a form gives a path for.
type field uint8

const (
	symbolField field = iota
	timeField
	priceField
	bidField
	askField
	sizeField
	fieldCount
)

var fieldNames = [fieldCount]string{"symbol", "time", "price", "bid", "ask", "size"}

var formKeys = append(fieldNames[:], "filter", "except", "price_scale", "size_scale", "time_unit", "newest_first")

var timeUnits = map[string]scalar.Unit{
	"s": scalar.Seconds, "ms": scalar.Milliseconds, "us": scalar.Microseconds, "µs": scalar.Microseconds, "ns": scalar.Nanoseconds,
}

// form is one way in which a record holds ticks.
type form struct {
	paths                 [fieldCount]*path
	tests                 []test
	priceScale, sizeScale scale
	unit                  scalar.Unit
	newestFirst           bool
}

// lead is the path that says what a trade is: there is one for each of its values.
func (f *form) lead() *path {
	if p := f.paths[priceField]; p != nil {
		return p
	}
	return f.paths[bidField]
}

// test is one line of a filter or of its exceptions.
type test struct {
	path             *path
	values, prefixes []string
	null             bool // null, or no value at all, is among the values
	except           bool
}

// scale multiplies by a factor. The zero value changes nothing.
type scale struct {
	factor float64
	divide bool
}

func (s scale) apply(v float64) float64 {
	switch {
	case s.factor == 0:
		return v
	case s.divide:
		return v / s.factor
	}
	return v * s.factor
}

// UnmarshalYAML reads and checks a mapping, and reports all its faults at once.
func (m *Mapping) UnmarshalYAML(n *yaml.Node) error {
	items, err := listOf(n)
	if err != nil {
		return err
	}
	m.forms = nil
	var problems []error
	for _, item := range items {
		f, err := parseForm(item)
		m.forms, problems = append(m.forms, f), append(problems, err)
	}
	return errors.Join(problems...)
}

func errorAt(n *yaml.Node, format string, args ...any) error {
	return fmt.Errorf("line %d: %s", n.Line, fmt.Sprintf(format, args...))
}

func resolve(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

// listOf returns the items of a list, or else the one thing that stands for it.
func listOf(n *yaml.Node) ([]*yaml.Node, error) {
	if n = resolve(n); n.Kind != yaml.SequenceNode {
		return []*yaml.Node{n}, nil
	}
	if len(n.Content) == 0 || len(n.Content) > maxForms {
		return nil, errorAt(n, "a list has 1 to %d items", maxForms)
	}
	items := make([]*yaml.Node, len(n.Content))
	for i, item := range n.Content {
		items[i] = resolve(item)
	}
	return items, nil
}

func parseForm(n *yaml.Node) (*form, error) {
	if n.Kind != yaml.MappingNode {
		return nil, errorAt(n, "expected lines such as price: PATH")
	}
	f, seen := &form{}, map[string]bool{}
	var problems []error
	for pair := range slices.Chunk(n.Content, 2) {
		key := strings.ReplaceAll(pair[0].Value, "-", "_")
		if !slices.Contains(formKeys, key) {
			problems = append(problems, errorAt(pair[0], "unknown key %s%s", text.Excerpt(pair[0].Value), text.Suggest(key, formKeys)))
		} else if seen[key] {
			problems = append(problems, errorAt(pair[0], "%s is set twice", key))
		} else if err := f.set(key, resolve(pair[1])); err != nil {
			problems = append(problems, err)
		}
		seen[key] = true
	}
	if len(problems) > 0 {
		return nil, errors.Join(problems...)
	}
	if err := f.check(); err != nil {
		return nil, errorAt(n, "%v", err)
	}
	return f, nil
}

func (f *form) set(key string, n *yaml.Node) (err error) {
	switch key {
	case "filter", "except":
		return f.addTests(n, key == "except")
	case "price_scale":
		f.priceScale, err = scaleAt(n)
	case "size_scale":
		f.sizeScale, err = scaleAt(n)
	case "time_unit":
		if f.unit = timeUnits[n.Value]; f.unit == scalar.AnyUnit {
			return errorAt(n, "time_unit is one of %s", strings.Join(slices.Sorted(maps.Keys(timeUnits)), ", "))
		}
	case "newest_first":
		if n.Decode(&f.newestFirst) != nil {
			return errorAt(n, "newest_first is true or false")
		}
	default:
		f.paths[slices.Index(fieldNames[:], key)], err = pathAt(n)
	}
	return err
}

func pathAt(n *yaml.Node) (*path, error) {
	if n.Kind != yaml.ScalarNode || n.Value == "" {
		return nil, errorAt(n, "expected a path, such as data.price or $[2]")
	}
	source := n.Value
	if n.Tag == "!!int" {
		source = "$[" + source + "]"
	}
	p, err := parsePath(source)
	if err != nil {
		return nil, errorAt(n, "%v", err)
	}
	return p, nil
}

func scaleAt(n *yaml.Node) (scale, error) {
	factor, ok := scalar.ParseFloat([]byte(n.Value))
	if !ok || factor <= 0 {
		return scale{}, errorAt(n, "a scale is a factor above 0, such as 0.0001")
	}
	// 0.0001 has no exact binary form but 10000 has, so only the division turns
	// 1795500 into the same price as the text 179.55.
	for _, inverse := range []float64{math.Round(1 / factor), math.Pow10(int(math.Round(-math.Log10(factor))))} {
		if inverse > 1 && 1/inverse == factor {
			return scale{factor: inverse, divide: true}, nil
		}
	}
	return scale{factor: factor}, nil
}

func (f *form) addTests(n *yaml.Node, except bool) error {
	if n.Kind != yaml.MappingNode || len(n.Content) > 2*maxForms {
		return errorAt(n, "expected up to %d lines of the form PATH: VALUE", maxForms)
	}
	for pair := range slices.Chunk(n.Content, 2) {
		p, err := pathAt(resolve(pair[0]))
		if err != nil {
			return err
		}
		t := test{path: p, except: except}
		if err := t.setValues(pair[1]); err != nil {
			return err
		}
		f.tests = append(f.tests, t)
	}
	return nil
}

func (t *test) setValues(n *yaml.Node) error {
	items, err := listOf(n)
	for _, item := range items {
		switch prefix, open := strings.CutSuffix(item.Value, "*"); {
		case item.Kind != yaml.ScalarNode:
			return errorAt(item, "expected a value or a list of values; to go deeper, write a path such as a.b")
		case item.Tag == "!!null":
			t.null = true
		case open:
			t.prefixes = append(t.prefixes, prefix)
		default:
			t.values = append(t.values, item.Value)
		}
	}
	return err
}

func (f *form) check() error {
	price, bid, ask := f.paths[priceField] != nil, f.paths[bidField] != nil, f.paths[askField] != nil
	if bid != ask || price == bid {
		return errors.New("give either price, or both bid and ask")
	}
	paths := slices.Clone(f.paths[:])
	for _, t := range f.tests {
		paths = append(paths, t.path)
	}
	for _, p := range paths {
		if p != nil && !p.within(f.lead()) {
			return fmt.Errorf("%s has a [*] that %s does not go through", text.Excerpt(p.source), text.Excerpt(f.lead().source))
		}
	}
	return nil
}
