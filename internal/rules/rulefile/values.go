package rulefile

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/clock"
	"ctwatch/internal/text"
)

// Each method here reads one value, called what in messages. Where the value
// is unfit, it records a problem and reports false.

// Resolve returns what an alias stands for, and any other node as it is.
func Resolve(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Tag == "!!null" }

func (d *Decoder) expect(n *yaml.Node, kind yaml.Kind, what, form string) (*yaml.Node, bool) {
	if n = Resolve(n); !d.spend(n) {
		return nil, false
	}
	switch {
	case d.tagged(n):
		d.Errorf(n, "%s: YAML reads an unquoted %s as a tag; put the value in quotes", what, text.Excerpt(tagOf(n)))
	case isNull(n) && n.Value == "":
		d.Errorf(n, "%s has no value", what)
	case isNull(n):
		d.Errorf(n, "%s: YAML reads an unquoted %s as no value", what, text.Excerpt(n.Value))
	case n.Kind == kind:
		return n, true
	case n.Kind == yaml.ScalarNode:
		d.Errorf(n, "%s must be %s, not %s", what, form, text.Excerpt(n.Value))
	case n.Kind == yaml.SequenceNode:
		d.Errorf(n, "%s must be %s, not a list", what, form)
	default:
		d.Errorf(n, "%s must be %s, not a mapping", what, form)
	}
	return nil, false
}

// Text reads a scalar as it was written, so the symbol 005930 keeps its zeros.
func (d *Decoder) Text(n *yaml.Node, what string) (string, bool) {
	n, ok := d.expect(n, yaml.ScalarNode, what, "a single value")
	if !ok {
		return "", false
	}
	return n.Value, true
}

// Choice reads one of a few words and returns its index.
func (d *Decoder) Choice(n *yaml.Node, what string, options []string) (int, bool) {
	word, ok := d.Text(n, what)
	i := slices.Index(options, word)
	if ok && i < 0 {
		d.Errorf(n, "%s: unknown value %s%s", what, text.Excerpt(word), Hint(word, options))
	}
	return max(i, 0), ok && i >= 0
}

// Number reads a finite number.
func (d *Decoder) Number(n *yaml.Node, what string) (float64, bool) {
	word, ok := d.Text(n, what)
	if !ok {
		return 0, false
	}
	number, ok := ParseNumber(word)
	if !ok {
		hint := ""
		if len(strings.Fields(word)) > 1 {
			hint = "; put commas between numbers"
		}
		d.Errorf(n, "%s: %s is not a finite number%s", what, text.Excerpt(word), hint)
	}
	return number, ok
}

// ParseNumber parses a finite number. Unlike YAML, it reads 010 as ten.
func ParseNumber(word string) (float64, bool) {
	number, err := strconv.ParseFloat(word, 64)
	if err != nil || math.IsNaN(number) || math.IsInf(number, 0) {
		return 0, false
	}
	return number, true
}

// Duration reads a length of time that is not negative.
func (d *Decoder) Duration(n *yaml.Node, what string) (time.Duration, bool) {
	word, ok := d.Text(n, what)
	if !ok {
		return 0, false
	}
	span, err := clock.ParseDuration(word)
	if err != nil {
		d.Errorf(n, "%s: %v", what, err)
	}
	return span, err == nil
}

// List reads a sequence.
func (d *Decoder) List(n *yaml.Node, what string) ([]*yaml.Node, bool) {
	n, ok := d.expect(n, yaml.SequenceNode, what, "a list")
	if !ok {
		return nil, false
	}
	return n.Content, true
}

// OneOrList reads a sequence, or a single value as a sequence of one.
func (d *Decoder) OneOrList(n *yaml.Node, what string) ([]*yaml.Node, bool) {
	if one := Resolve(n); one.Kind == yaml.ScalarNode && !isNull(one) {
		if strings.Contains(one.Value, ",") {
			d.Errorf(n, "%s: write several values as a list, in brackets, not as %s", what, text.Excerpt(one.Value))
			return nil, false
		}
		return []*yaml.Node{n}, true
	}
	return d.List(n, what)
}

// Pair is an entry of a mapping. Its key is a scalar.
type Pair struct{ Key, Value *yaml.Node }

// Pairs reads a mapping, with what its merge keys (<<) bring in.
func (d *Decoder) Pairs(n *yaml.Node, what string) []Pair { return d.pairs(n, what, 0) }

func (d *Decoder) pairs(n *yaml.Node, what string, depth int) []Pair {
	const maxMerges = 16
	n, ok := d.expect(n, yaml.MappingNode, what, "a mapping of the form {key: value}")
	if !ok {
		return nil
	}
	if depth > maxMerges {
		d.Errorf(n, "merge keys (<<) form a loop or nest deeper than the limit of %d", maxMerges)
		return nil
	}
	pairs, merges := d.ownPairs(n)
	if len(merges) == 0 {
		return pairs
	}
	taken := make(map[string]bool)
	for _, pair := range pairs {
		taken[pair.Key.Value] = true
	}
	for _, merge := range merges {
		before := d.failures
		for _, pair := range d.pairs(merge, "what << merges", depth+1) {
			if !taken[pair.Key.Value] {
				taken[pair.Key.Value] = true
				pairs = append(pairs, pair)
			}
		}
		if d.failures > before {
			break // a loop would be reported once for each way round it
		}
	}
	return pairs
}

func (d *Decoder) ownPairs(n *yaml.Node) (pairs []Pair, merges []*yaml.Node) {
	lines := make(map[string]int)
	for entry := range slices.Chunk(n.Content, 2) {
		key, value := Resolve(entry[0]), entry[1]
		name, ok := d.Text(key, "a key")
		if !ok {
			continue
		}
		if line, twice := lines[name]; twice {
			d.Errorf(entry[0], "%s is already set on line %d", text.Excerpt(name), line)
			continue
		}
		lines[name] = entry[0].Line
		switch {
		case key.Tag != "!!merge":
			pairs = append(pairs, Pair{key, value})
		case Resolve(value).Kind == yaml.SequenceNode:
			merges, _ = d.List(value, "<<")
		default:
			merges = []*yaml.Node{value}
		}
	}
	return pairs, merges
}

// Fields picks the known fields out of pairs and reports the others.
func (d *Decoder) Fields(pairs []Pair, known []string) map[string]*yaml.Node {
	fields := make(map[string]*yaml.Node, len(pairs))
	for _, pair := range pairs {
		switch name := pair.Key.Value; {
		case slices.Contains(known, name):
			fields[name] = pair.Value
		case strings.Contains(name, ":"):
			d.Errorf(pair.Key, "%s needs a space after the colon", text.Excerpt(name))
		default:
			d.Errorf(pair.Key, "unknown field %s%s", text.Excerpt(name), Hint(name, known))
		}
	}
	return fields
}
