package yamlfile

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

// IsNull reports whether n, or what it stands for, is written as no value.
func IsNull(n *yaml.Node) bool {
	n = Resolve(n)
	return n.Kind == yaml.ScalarNode && n.Tag == "!!null"
}

func (d *Decoder) expect(n *yaml.Node, kind yaml.Kind, what, form string) (*yaml.Node, bool) {
	if n = Resolve(n); !d.spend(n) {
		return nil, false
	}
	switch {
	case d.tagged(n) && d.Settings:
		d.Errorf(n, "%s: put a value that starts with ! in quotes", what)
	case d.tagged(n):
		d.Errorf(n, "%s: YAML reads an unquoted %s as a tag; put the value in quotes", what, text.Excerpt(tagOf(n)))
	case IsNull(n) && n.Value == "":
		d.Errorf(n, "%s has no value", what)
	case IsNull(n):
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

// Bool reads true or false, in any of YAML's spellings.
func (d *Decoder) Bool(n *yaml.Node, what string) (value, ok bool) {
	if n.Decode(&value) != nil {
		d.Errorf(n, "%s is true or false", what)
		return false, false
	}
	return value, true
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
	if one := Resolve(n); one.Kind == yaml.ScalarNode && !IsNull(one) {
		if strings.Contains(one.Value, ",") {
			d.Errorf(n, "%s: write several values as a list, in brackets, not as %s", what, text.Excerpt(one.Value))
			return nil, false
		}
		return []*yaml.Node{n}, true
	}
	return d.List(n, what)
}
