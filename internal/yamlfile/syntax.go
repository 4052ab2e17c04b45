package yamlfile

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"slices"
	"sort"
	"strings"
	"unicode"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/text"
)

// traps are the ways in which a line that looks right is not YAML. Each
// pattern captures the offending word.
var traps = []struct {
	pattern *regexp.Regexp
	advice  string
}{
	{regexp.MustCompile("^(```)"), "remove the Markdown fence"},
	{regexp.MustCompile(`^ *(\t)`), "YAML is indented with spaces, not tabs"},
	{regexp.MustCompile(`(?:^\s*-\s|:\s|[\[,])\s*(!\S[^\s,\]]*)`), "put a value that starts with ! in quotes"},
	{regexp.MustCompile(`(?:^\s*-\s|symbols:\s|[\[,])\s*(\*[^\s,\]]*)`), "put a glob that starts with * in quotes"},
	{regexp.MustCompile(`\bwhere:\s+([^"'>|\s].*:\s.*|["'\[].*["'\]]\s*[^"'\s#].*)`), `write this condition on a line of its own, below "where: >"`},
	{regexp.MustCompile(`^[\s-]*[\w-]+:\s+([^"'{\[\s].*:\s.*)`), "put a value that holds a colon in quotes"},
}

var (
	errorPrefix   = regexp.MustCompile(`^yaml: (line \d+: )?`)
	unknownAnchor = regexp.MustCompile(`^unknown anchor '(.*)' referenced`)
)

// lineReader hands out at most a line at a time, and so knows how far the YAML
// library had come when it failed. The library's own errors often name the line
// where the enclosing list began, or none.
type lineReader struct {
	rest  []byte
	lines int // begun so far
	open  bool
}

func (r *lineReader) Read(p []byte) (int, error) {
	if len(r.rest) == 0 {
		return 0, io.EOF
	}
	if !r.open {
		r.lines++
	}
	part := r.rest[:min(len(p), len(r.rest))]
	end := bytes.IndexByte(part, '\n')
	r.open = end < 0
	if !r.open {
		part = part[:end+1]
	}
	r.rest = r.rest[len(part):]
	return copy(p, part), nil
}

// syntaxError records a YAML error that came when so many lines had been read,
// with advice where it is a known trap.
func (d *Decoder) syntaxError(err error, read int) {
	message := errorPrefix.ReplaceAllString(err.Error(), "")
	number := d.firstFailing(read, err)
	if m := unknownAnchor.FindStringSubmatch(message); m != nil {
		d.Report(d.positionIn(number, max(strings.Index(d.lines[number-1], "*"+m[1]), 0)),
			"YAML reads %s as an alias and finds no such anchor; put a glob that starts with * in quotes", text.Excerpt("*"+m[1]))
		return
	}
	if strings.Contains(message, "expected ',' or") || strings.Contains(message, "end of stream") {
		message += "; is a bracket or quote left open?"
	} else if strings.Contains(message, "expected ':'") {
		message += "; a field needs a colon and a space after its name"
	} else if strings.Contains(message, "expected key") || strings.Contains(message, "indicator") || strings.Contains(message, "not allowed") {
		message += "; check the indentation"
	}
	if !d.reportTrap(number) && !d.reportTrap(number-1) {
		d.Report(Position{File: d.file, Line: number}, "not valid YAML: %s", message)
	}
}

// firstFailing finds the first line at which the file, cut off there, fails
// with err. The library reads only a little ahead, so few lines are tried.
func (d *Decoder) firstFailing(read int, err error) int {
	const lookahead = 64
	from := max(read-lookahead, 1)
	return from + sort.Search(read-from, func(i int) bool {
		return parseError(strings.Join(d.lines[:from+i], "\n")+"\n") == err.Error()
	})
}

func parseError(source string) string {
	for documents := yaml.NewDecoder(strings.NewReader(source)); ; {
		if err := documents.Decode(new(yaml.Node)); errors.Is(err, io.EOF) {
			return ""
		} else if err != nil {
			return err.Error()
		}
	}
}

// reportTrap reports a line that looks like a trap and is not YAML by itself.
func (d *Decoder) reportTrap(number int) bool {
	if number < 1 || number > len(d.lines) {
		return false
	}
	line := d.lines[number-1]
	if i := strings.IndexRune(line, '\u00a0'); i >= 0 {
		d.Report(d.positionIn(number, i), "not valid YAML: this is a non-breaking space, as pasted from a web page; type an ordinary one")
		return true
	}
	if alone := parseError(line); alone == "" || strings.Contains(alone, "unknown anchor") {
		return false
	}
	for _, trap := range traps {
		if m := trap.pattern.FindStringSubmatchIndex(line); m != nil {
			where := " at " + text.Excerpt(line[m[2]:m[3]])
			if d.Settings {
				where = ""
			}
			d.Report(d.positionIn(number, m[2]), "not valid YAML%s: %s", where, trap.advice)
			return true
		}
	}
	return false
}

func (d *Decoder) positionIn(line, offset int) Position {
	return Position{d.file, line, len([]rune(d.lines[line-1][:offset])) + 1}
}

// tagged reports whether n was written with a tag other than YAML's own for
// text. The library drops a lone "!" without trace, which would turn the
// condition "! x" into "x", so the source is consulted too.
func (d *Decoder) tagged(n *yaml.Node) bool {
	if d.Settings { // only where the tag is all there is, and so was meant as the value
		return n.Kind == yaml.ScalarNode && n.Value == "" && !strings.HasPrefix(n.Tag, "!!")
	}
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
	const longLine = 1 << 16 // generated files can be one line, too long to scan for each mistake
	n = Resolve(n)
	wanted := []rune(value)
	wanted = wanted[:min(offset+1, len(wanted))]
	wanted = slices.DeleteFunc(wanted, unicode.IsSpace)
	line, column := n.Line, n.Column
	if n.Style&(yaml.LiteralStyle|yaml.FoldedStyle) != 0 {
		line, column = line+1, 1
	}
	for ; len(wanted) > 0 && line <= len(d.lines) && len(d.lines[line-1]) < longLine; line, column = line+1, 1 {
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
