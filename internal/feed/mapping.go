package feed

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/scalar"
	"ctwatch/internal/text"
	"ctwatch/internal/yamlfile"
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
	priceScale, sizeScale scalar.Scale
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

// Read reads and checks a mapping. It is fit for use only if d records no problem.
func (m *Mapping) Read(d *yamlfile.Decoder, n *yaml.Node) {
	m.forms = nil
	for _, item := range listOf(d, n) {
		m.forms = append(m.forms, readForm(d, item))
	}
}

// UnmarshalYAML is Read for a mapping that is in no settings file, such as a preset.
func (m *Mapping) UnmarshalYAML(n *yaml.Node) error {
	d := yamlfile.Decoder{Settings: true}
	m.Read(&d, n)
	return d.Err()
}

// listOf returns the items of a list, or else the one thing that stands for it.
func listOf(d *yamlfile.Decoder, n *yaml.Node) []*yaml.Node {
	if n = yamlfile.Resolve(n); n.Kind != yaml.SequenceNode {
		return []*yaml.Node{n}
	}
	if len(n.Content) == 0 || len(n.Content) > maxForms {
		d.Errorf(n, "a list has 1 to %d items", maxForms)
		return nil
	}
	items, _ := d.List(n, "a list")
	return items
}

func readForm(d *yamlfile.Decoder, n *yaml.Node) *form {
	f, before := &form{}, d.Failures()
	if yamlfile.Resolve(n).Kind != yaml.MappingNode {
		d.Errorf(n, "expected lines such as price: PATH")
		return f
	}
	for _, pair := range d.Pairs(n, "a form") {
		if key, ok := d.Known(pair.Key, "key", formKeys); ok {
			f.set(d, key, yamlfile.Resolve(pair.Value))
		}
	}
	if d.Failures() == before {
		if err := f.check(); err != nil {
			d.Errorf(n, "%v", err)
		}
	}
	return f
}

func (f *form) set(d *yamlfile.Decoder, key string, n *yaml.Node) {
	switch key {
	case "filter", "except":
		f.addTests(d, n, key)
	case "price_scale":
		f.priceScale = scaleAt(d, n)
	case "size_scale":
		f.sizeScale = scaleAt(d, n)
	case "time_unit":
		f.unit = timeUnits[n.Value]
		if f.unit == scalar.AnyUnit {
			d.Errorf(n, "time_unit is one of %s", strings.Join(slices.Sorted(maps.Keys(timeUnits)), ", "))
		}
	case "newest_first":
		f.newestFirst, _ = d.Bool(n, key)
	default:
		f.paths[slices.Index(fieldNames[:], key)] = pathAt(d, n)
	}
}

func pathAt(d *yamlfile.Decoder, n *yaml.Node) *path {
	if n = yamlfile.Resolve(n); n.Kind != yaml.ScalarNode || n.Value == "" {
		d.Errorf(n, "expected a path, such as data.price or $[2]")
		return nil
	}
	source := n.Value
	if n.Tag == "!!int" {
		source = "$[" + source + "]"
	}
	p, err := parsePath(source)
	if err != nil {
		d.Errorf(n, "%v", err)
	}
	return p
}

func scaleAt(d *yamlfile.Decoder, n *yaml.Node) scalar.Scale {
	factor, ok := scalar.ParseFloat([]byte(n.Value))
	if !ok || factor <= 0 {
		d.Errorf(n, "a scale is a factor above 0, such as 0.0001")
		return scalar.Scale{}
	}
	return scalar.NewScale(factor)
}

func (f *form) addTests(d *yamlfile.Decoder, n *yaml.Node, key string) {
	if n.Kind != yaml.MappingNode || len(n.Content) > 2*maxForms {
		d.Errorf(n, "expected up to %d lines of the form PATH: VALUE", maxForms)
		return
	}
	for _, entry := range d.Entries(n, key) { // a path may be tested twice
		t := test{path: pathAt(d, entry.Key), except: key == "except"}
		t.setValues(d, entry.Value)
		f.tests = append(f.tests, t)
	}
}

func (t *test) setValues(d *yamlfile.Decoder, n *yaml.Node) {
	for _, item := range listOf(d, n) {
		item = yamlfile.Resolve(item)
		switch prefix, open := strings.CutSuffix(item.Value, "*"); {
		case item.Kind != yaml.ScalarNode:
			d.Errorf(item, "expected a value or a list of values; to go deeper, write a path such as a.b")
		case item.Tag == "!!null":
			t.null = true
		case open:
			t.prefixes = append(t.prefixes, prefix)
		default:
			t.values = append(t.values, item.Value)
		}
	}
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
