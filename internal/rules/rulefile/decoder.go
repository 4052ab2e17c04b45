package rulefile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/text"
)

// Version is the newest version of the file format.
const Version = 1

const (
	maxProblems = 1000
	// maxValues bounds the values read, each alias counting as what it stands
	// for, so that a small file cannot expand into a huge one.
	maxValues = 8_000_000
)

// Decoder reads files value by value and collects their problems, so that one
// pass reports them all. The zero value is ready to use.
type Decoder struct {
	// Subject, such as `rule "x"`, opens the message of each new problem.
	Subject string

	file     string
	lines    []string
	bangs    map[[2]int]bool // see tagged
	problems Problems
	failures int // problems met, even past maxProblems
	values   int
	bytes    int
}

// Each calls read for every item of the named section, such as "rules", in
// every document of files. It returns the Problems found on the way, if any.
func (d *Decoder) Each(files []File, section string, read func(*yaml.Node)) error {
	for _, file := range files {
		first := len(d.problems)
		d.readFile(file, section, read)
		slices.SortStableFunc(d.problems[first:], func(a, b Problem) int {
			return cmp.Or(cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column))
		})
	}
	if d.failures > 0 {
		return d.Problems()
	}
	return nil
}

// Problems returns the problems so far.
func (d *Decoder) Problems() Problems {
	if more := d.failures - len(d.problems); more > 0 {
		return append(d.problems, Problem{Position{File: d.file}, fmt.Sprintf("and %d more problems", more)})
	}
	return d.problems
}

func (d *Decoder) readFile(file File, section string, read func(*yaml.Node)) {
	d.file, d.lines = file.Name, strings.Split(string(file.Text), "\n")
	if file.Err != nil {
		d.Report(Position{File: d.file}, "%v", file.Err)
		return
	}
	if len(bytes.TrimSpace(file.Text)) == 0 {
		// A failed or unfinished write looks like this, and must not drop rules unseen.
		d.Report(Position{File: d.file}, `the file is empty; delete it, or write "rules: []"`)
		return
	}
	d.bangs = findBangs(d.lines)
	source := &lineReader{rest: file.Text}
	documents := yaml.NewDecoder(source)
	for !d.exhausted() {
		var document yaml.Node
		if err := documents.Decode(&document); err != nil {
			if !errors.Is(err, io.EOF) {
				d.syntaxError(err, source.lines)
			}
			return
		}
		if root := document.Content[0]; !isNull(root) {
			d.readDocument(root, section, read)
		}
	}
}

func (d *Decoder) readDocument(root *yaml.Node, section string, read func(*yaml.Node)) {
	if root.Kind != yaml.MappingNode {
		d.Errorf(root, `a rule file starts with "rules:", followed by a list of rules`)
		return
	}
	pairs := d.Pairs(root, "the file")
	for _, pair := range pairs {
		// The rest of a newer file would only give misleading problems.
		if pair.Key.Value == "version" && !d.readVersion(pair.Value) {
			return
		}
	}
	sections := []string{"version", "rules", "tests"}
	for _, pair := range pairs {
		if name := pair.Key.Value; name == section {
			items, _ := d.List(pair.Value, section)
			for _, item := range items {
				if !d.exhausted() {
					read(item)
				}
				d.Subject = ""
			}
		} else if !slices.Contains(sections, name) && !strings.HasPrefix(name, "x-") {
			d.Errorf(pair.Key, "unknown section %s%s", text.Excerpt(name), Hint(name, sections))
		}
	}
}

func (d *Decoder) readVersion(n *yaml.Node) bool {
	word, ok := d.Text(n, "version")
	if !ok {
		return false
	}
	switch version, err := strconv.Atoi(word); {
	case err != nil || version < 1:
		d.Errorf(n, "version %s is not a version of the rule format; write %d", text.Excerpt(word), Version)
	case version > Version:
		d.Errorf(n, "version %d needs a newer ctwatch; this one reads version %d", version, Version)
	default:
		return true
	}
	return false
}

// Hint names the option that word is a slip for or, failing that, them all.
func Hint(word string, options []string) string {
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
	if d.exhausted() {
		return // what was left unread would be reported as missing
	}
	if d.failures++; len(d.problems) == maxProblems {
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
	if values > maxValues || size > 2*maxBytes {
		d.Errorf(n, "with aliases written out, the files pass the limit of %d values or %d bytes", maxValues, 2*maxBytes)
	}
	d.values, d.bytes = values, size
	return !d.exhausted()
}

func (d *Decoder) exhausted() bool { return d.values > maxValues || d.bytes > 2*maxBytes }
