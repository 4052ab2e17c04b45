package yamlfile

import (
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/text"
)

// Pair is an entry of a mapping.
type Pair struct{ Key, Value *yaml.Node }

// Entries reads a mapping as it was written: a key may repeat, and is not checked.
func (d *Decoder) Entries(n *yaml.Node, what string) (entries []Pair) {
	if n, ok := d.expect(n, yaml.MappingNode, what, "a mapping of the form {key: value}"); ok {
		for entry := range slices.Chunk(n.Content, 2) {
			entries = append(entries, Pair{entry[0], entry[1]})
		}
	}
	return entries
}

// Pairs reads a mapping of distinct scalar keys, with what its merge keys (<<) bring in.
func (d *Decoder) Pairs(n *yaml.Node, what string) []Pair { return d.pairs(n, what, 0) }

func (d *Decoder) pairs(n *yaml.Node, what string, depth int) []Pair {
	const maxMerges = 16
	if depth > maxMerges {
		d.Errorf(Resolve(n), "merge keys (<<) form a loop or nest deeper than the limit of %d", maxMerges)
		return nil
	}
	pairs, merges := d.ownPairs(d.Entries(n, what))
	if len(merges) == 0 {
		return pairs
	}
	taken := make(map[string]bool)
	for _, pair := range pairs {
		taken[d.fold(pair.Key.Value)] = true
	}
	for _, merge := range merges {
		before := d.failures
		for _, pair := range d.pairs(merge, "what << merges", depth+1) {
			if !taken[d.fold(pair.Key.Value)] {
				taken[d.fold(pair.Key.Value)] = true
				pairs = append(pairs, pair)
			}
		}
		if d.failures > before {
			break // a loop would be reported once for each way round it
		}
	}
	return pairs
}

func (d *Decoder) ownPairs(entries []Pair) (pairs []Pair, merges []*yaml.Node) {
	lines := make(map[string]int)
	for _, entry := range entries {
		key, value := Resolve(entry.Key), entry.Value
		name, ok := d.Text(key, "a key")
		if !ok {
			continue
		}
		if line, twice := lines[d.fold(name)]; twice {
			d.Errorf(entry.Key, "%s is already set on line %d", text.Excerpt(name), line)
			continue
		}
		lines[d.fold(name)] = entry.Key.Line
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

// fold gives the spellings of a key one form.
func (d *Decoder) fold(key string) string {
	if d.Settings {
		return strings.ReplaceAll(key, "_", "-")
	}
	return key
}

// Known returns the one of known that a key names. Any other key is reported as
// an unknown noun, such as "field".
func (d *Decoder) Known(key *yaml.Node, noun string, known []string) (string, bool) {
	name := d.fold(key.Value)
	switch i := slices.IndexFunc(known, func(k string) bool { return d.fold(k) == name }); {
	case i >= 0:
		return known[i], true
	case strings.Contains(name, ":"):
		d.Errorf(key, "%s needs a space after the colon", text.Excerpt(key.Value))
	default:
		d.Errorf(key, "unknown %s %s%s", noun, text.Excerpt(key.Value), Hint(name, known))
	}
	return "", false
}

// Fields picks the known fields out of pairs and reports the others.
func (d *Decoder) Fields(pairs []Pair, known []string) map[string]*yaml.Node {
	fields := make(map[string]*yaml.Node, len(pairs))
	for _, pair := range pairs {
		if name, ok := d.Known(pair.Key, "field", known); ok {
			fields[name] = pair.Value
		}
	}
	return fields
}
