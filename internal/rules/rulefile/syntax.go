package rulefile

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/text"
)

// traps are the ways in which a rule that looks right is not YAML. Each
// pattern captures the offending word.
var traps = []struct {
	pattern *regexp.Regexp
	advice  string
}{
	{regexp.MustCompile(`^ *(\t)`), "YAML is indented with spaces, not tabs"},
	{regexp.MustCompile(`(?:^\s*-\s|:\s|[\[,])\s*(!\S[^\s,\]]*)`), "put a value that starts with ! in quotes"},
	{regexp.MustCompile(`(?:^\s*-\s|symbols:\s|[\[,])\s*(\*[^\s,\]]*)`), "put a glob that starts with * in quotes"},
	{regexp.MustCompile(`\bwhere:\s+([^"'>|\s].*:\s.*|["'\[].*["'\]]\s*[^"'\s#].*)`), `write this condition on a line of its own, below "where: >"`},
	{regexp.MustCompile(`^[\s-]*([a-z_]+:[^\s].*)`), "put a space after the colon"},
}

var (
	errorLine     = regexp.MustCompile(`^line (\d+): `)
	unknownAnchor = regexp.MustCompile(`^unknown anchor '(.*)' referenced`)
)

// syntaxError records a YAML error, with advice where it is a known trap.
func (d *Decoder) syntaxError(err error) {
	at, message := Position{File: d.file}, strings.TrimPrefix(err.Error(), "yaml: ")
	if m := unknownAnchor.FindStringSubmatch(message); m != nil {
		d.Report(d.find("*"+m[1]), "YAML reads %s as an alias and finds no such anchor; put a glob that starts with * in quotes", text.Excerpt("*"+m[1]))
		return
	}
	if m := errorLine.FindStringSubmatch(message); m != nil {
		at.Line, _ = strconv.Atoi(m[1]) // the library wrote it
		message = message[len(m[0]):]
	}
	// The library names the faulty line or the one before it, and none for the first.
	for number := max(at.Line, 1); number <= min(at.Line+1, len(d.lines)); number++ {
		line := d.lines[number-1]
		for _, trap := range traps {
			if m := trap.pattern.FindStringSubmatchIndex(line); m != nil {
				d.Report(d.positionIn(number, m[2]), "not valid YAML at %s: %s", text.Excerpt(line[m[2]:m[3]]), trap.advice)
				return
			}
		}
	}
	d.Report(at, "not valid YAML at or just below this line: %s", message)
}

// find returns the first position of word in the file.
func (d *Decoder) find(word string) Position {
	for i, line := range d.lines {
		if offset := strings.Index(line, word); offset >= 0 {
			return d.positionIn(i+1, offset)
		}
	}
	return Position{File: d.file}
}

func (d *Decoder) positionIn(line, offset int) Position {
	return Position{d.file, line, len([]rune(d.lines[line-1][:offset])) + 1}
}

// tagged reports whether n was written with a tag other than YAML's own for
// text. The library drops a lone "!" without trace, which would turn the
// condition "! x" into "x", so the source is consulted too.
func (d *Decoder) tagged(n *yaml.Node) bool {
	if n.Style&yaml.TaggedStyle != 0 {
		return n.Tag != "!!str"
	}
	return n.Kind == yaml.ScalarNode && d.bangs[[2]int{n.Line, n.Column}]
}

// findBangs returns the line and column of every "!" that stands alone.
func findBangs(lines []string) map[[2]int]bool {
	bangs := make(map[[2]int]bool)
	for i, line := range lines {
		if !strings.Contains(line, "!") {
			continue
		}
		runes := []rune(line + " ")
		for j, r := range runes {
			if r == '!' && (runes[j+1] == ' ' || runes[j+1] == '\t') {
				bangs[[2]int{i + 1, j + 1}] = true
			}
		}
	}
	return bangs
}

// tagOf returns the tag that tagged found.
func tagOf(n *yaml.Node) string {
	if n.Style&yaml.TaggedStyle != 0 {
		return n.Tag
	}
	return "!"
}

// PositionWithin returns where the rune at offset of n's value stands. Quoting
// and folding change only spaces in most values, so it follows the other
// characters through the file, and falls back on n's own position.
func (d *Decoder) PositionWithin(n *yaml.Node, value string, offset int) Position {
	n = Resolve(n)
	wanted := []rune(value)
	wanted = wanted[:min(offset+1, len(wanted))]
	wanted = slices.DeleteFunc(wanted, unicode.IsSpace)
	line, column := n.Line, n.Column
	if n.Style&(yaml.LiteralStyle|yaml.FoldedStyle) != 0 {
		line, column = line+1, 1
	}
	for ; len(wanted) > 0 && line <= len(d.lines); line, column = line+1, 1 {
		for i, r := range []rune(d.lines[line-1]) {
			if i+1 < column || r != wanted[0] {
				continue
			}
			if wanted = wanted[1:]; len(wanted) == 0 {
				return Position{d.file, line, i + 1}
			}
		}
	}
	return d.Position(n)
}
