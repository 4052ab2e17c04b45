// Package yamlfile reads the YAML that users write: rules, settings and
// mappings. It reports every mistake at once, with its place and, for the usual
// slips, what to write instead.
package yamlfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/text"
)

const (
	maxProblems = 1000
	// maxValues bounds the values read, each alias counting as what it stands
	// for, so that a small file cannot expand into a huge one.
	maxValues = 8_000_000
	maxBytes  = 128 << 20 // likewise
)

// Decoder reads files value by value and collects their problems, so that one
// pass reports them all. The zero value is ready to use.
type Decoder struct {
	// Subject, such as `rule "x"`, opens the message of each new problem.
	Subject string
	// Settings reads by the conventions of a settings file: - and _ are alike in
	// a key, a tag before a value is ignored, and a syntax error does not quote
	// its line, which may hold a secret.
	Settings bool

	file     string
	lines    []string
	bangs    map[[2]int]bool // see tagged
	problems Problems
	failures int // problems met, even past maxProblems
	values   int
	bytes    int
}

// Documents calls read with the root of each document of a file, but for the
// empty ones. The file's problems end up in the order of their places.
func (d *Decoder) Documents(name string, content []byte, read func(root *yaml.Node)) {
	d.file, d.lines = name, strings.Split(string(content), "\n")
	d.bangs = findBangs(d.lines)
	first := len(d.problems)
	source := &lineReader{rest: content}
	for documents := yaml.NewDecoder(source); !d.Exhausted(); {
		var document yaml.Node
		if err := documents.Decode(&document); err != nil {
			if !errors.Is(err, io.EOF) {
				d.syntaxError(err, source.lines)
			}
			break
		}
		// A file whose every colon lacks its space is one long scalar.
		if root := document.Content[0]; !IsNull(root) && (root.Kind != yaml.ScalarNode || !d.reportTrap(root.Line)) {
			read(root)
		}
	}
	slices.SortStableFunc(d.problems[first:], func(a, b Problem) int {
		return cmp.Or(cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column))
	})
}

// Err returns the Problems so far, or nil if there are none.
func (d *Decoder) Err() error {
	if d.failures == 0 {
		return nil
	}
	return d.Problems()
}

// Problems returns the problems so far.
func (d *Decoder) Problems() Problems {
	if more := d.failures - len(d.problems); more > 0 {
		return append(d.problems, Problem{Position{File: d.file}, fmt.Sprintf("and %d more problems", more)})
	}
	return d.problems
}

// Hint names the option that word is a slip for or, failing that, them all
// unless they are too many to read.
func Hint(word string, options []string) string {
	if len(options) > 50 {
		return text.Suggest(word, options)
	}
	return cmp.Or(text.Suggest(word, options), "; choose from "+strings.Join(options, ", "))
}

// Position returns where n stands in the file being read.
func (d *Decoder) Position(n *yaml.Node) Position { return Position{d.file, n.Line, n.Column} }

// Errorf records a problem at n.
func (d *Decoder) Errorf(n *yaml.Node, format string, args ...any) {
	d.Report(d.Position(n), format, args...)
}

// Report records a problem at a position.
func (d *Decoder) Report(at Position, format string, args ...any) {
	if d.Exhausted() {
		return // what was left unread would be reported as missing
	}
	d.failures++
	if len(d.problems) == maxProblems {
		return
	}
	message := fmt.Sprintf(format, args...)
	if d.Subject != "" {
		message = d.Subject + ": " + message
	}
	d.problems = append(d.problems, Problem{at, message})
}

// Failures counts the problems so far. Comparing it before and after a step
// tells whether the step went well.
func (d *Decoder) Failures() int { return d.failures }

// spend charges n, about to be read, to the limits on expansion.
func (d *Decoder) spend(n *yaml.Node) bool {
	values, size := d.values+1+len(n.Content)/2, d.bytes+len(n.Value)
	if values > maxValues || size > maxBytes {
		d.Errorf(n, "with aliases written out, the files pass the limit of %d values or %d bytes", maxValues, maxBytes)
	}
	d.values, d.bytes = values, size
	return !d.Exhausted()
}

// Exhausted reports whether the limits on expansion have ended the reading.
func (d *Decoder) Exhausted() bool { return d.values > maxValues || d.bytes > maxBytes }
