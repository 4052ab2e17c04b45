package feed

import (
	"maps"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/scalar"
	"ctwatch/internal/tick"
	"ctwatch/internal/yamlfile"
)

// maxForms bounds a mapping, and the tests and values of each of its forms.
const maxForms = 256

// Mapping says where a record keeps its ticks. It is read from YAML: one form of
// record, or a list of them.
type Mapping struct {
	forms []*form
}

var formKeys = append(fieldNames[:], "filter", "except", "volume_only", "odd_lot", "heartbeat", "zero_quotes",
	"price_scale", "size_scale", "time_unit", "newest_first")

var timeUnits = map[string]scalar.Unit{
	"s": scalar.Seconds, "ms": scalar.Milliseconds, "us": scalar.Microseconds, "µs": scalar.Microseconds, "ns": scalar.Nanoseconds,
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
		if err := f.finish(); err != nil {
			d.Errorf(n, "%v", err)
		}
	}
	return f
}

func (f *form) set(d *yamlfile.Decoder, key string, n *yaml.Node) {
	switch key {
	case "filter":
		f.addTests(d, n, key, filterRole)
	case "except":
		f.addTests(d, n, key, exceptRole)
	case "volume_only":
		if n.Kind == yaml.ScalarNode {
			f.setKind(d, n, key, tick.VolumeOnly)
		} else {
			f.addTests(d, n, key, volumeRole)
		}
	case "odd_lot":
		f.addTests(d, n, key, oddLotRole)
	case "heartbeat":
		f.setKind(d, n, key, tick.Heartbeat)
	case "symbol":
		f.symbol = f.addParts(d, n, symbolField, namedFields)
	case "id":
		f.id = f.addParts(d, n, idField, namedFields+maxJoined-1)
	case "zero_quotes":
		f.zeroQuotes, _ = d.Bool(n, key)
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

func (f *form) setKind(d *yamlfile.Decoder, n *yaml.Node, key string, kind tick.Kind) {
	if set, _ := d.Bool(n, key); set && f.kind != tick.Trade {
		d.Errorf(n, "a form is for heartbeats or for volume, not both")
	} else if set {
		f.kind = kind
	}
}

// addParts reads a path, or a list of them, into first and the fields from more on.
func (f *form) addParts(d *yamlfile.Decoder, n *yaml.Node, first, more field) (parts []field) {
	items := listOf(d, n)
	if len(items) > maxJoined {
		d.Errorf(n, "%s joins up to %d paths", fieldNames[first], maxJoined)
		return nil
	}
	part := first
	for i, item := range items {
		f.paths[part], parts = pathAt(d, item), append(parts, part)
		part = more + field(i)
	}
	return parts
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

func (f *form) addTests(d *yamlfile.Decoder, n *yaml.Node, key string, r role) {
	if n.Kind != yaml.MappingNode || len(n.Content) > 2*maxForms {
		d.Errorf(n, "expected up to %d lines of the form PATH: VALUE", maxForms)
		return
	}
	for _, entry := range d.Entries(n, key) { // a path may be tested twice
		t := test{path: pathAt(d, entry.Key), role: r}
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
			if number, ok := jsonNumber([]byte(item.Value)); ok && item.Tag != "!!str" {
				t.numbers, t.fractional = append(t.numbers, number), t.fractional || !isInteger([]byte(item.Value))
			}
		}
	}
}
