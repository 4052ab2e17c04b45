// Package definition writes out the built-in shapes: to be read, or as rules to edit.
package definition

import (
	"fmt"
	"strconv"
	"strings"

	"ctwatch/internal/chart"
	"ctwatch/internal/rules"
	"ctwatch/internal/text"
)

// lineWidth is what is left of a hundred columns after the indentation.
const lineWidth = 92

// Draw shows a shape's definition on candles, and then the one for other
// samplings, which may be nil.
func Draw(onCandles, other *rules.Shape) string {
	drawing := onCandles.Name + "\n" + draw("On candles", onCandles)
	if other != nil {
		drawing += "\n" + draw("On any other sampling, and by default", other)
	}
	return drawing
}

// draw sets a picture of the first pattern beside the description, and the fields below both.
func draw(title string, s *rules.Shape) string {
	const pictureWidth, pictureHeight, textWidth = 25, 7, 60
	picture, words := chart.Line(s.Patterns[0], pictureWidth, pictureHeight), wrap(s.Description, textWidth, "")
	lines := make([]string, max(len(picture), len(words)))
	copy(lines, picture)
	for i, line := range words {
		lines[i] = fmt.Sprintf("%-*s   %s", pictureWidth, lines[i], line)
	}
	return "  " + title + "\n" + indent("    ", lines) + indent("    ", fields(s))
}

// RuleFile writes a rule for each definition on candles, which gives the alerts of that shape.
func RuleFile(shapes []*rules.Shape) string {
	file := `# Built-in shapes on candles, written out to be edited.
#
# p[i] is the price of a match's swing i, counted from 0, or back from the end if
# negative. n[i] is the number of its candle, and stood[i] is how many candles in
# a row before it fall short of it. atr(14) is the average true range.
rules:
`
	for _, s := range shapes {
		lines := append([]string{"description: >-"}, wrapInto("  ", s.Description, "")...)
		if strings.Contains(s.Where, "tolerance") {
			lines = append(lines, "tolerance: 1  # 0.7 gives fewer and cleaner matches, 1.3 more")
		}
		file += "  - name: " + s.Name + "\n" + indent("    ", append(lines, fields(s)...))
	}
	return file
}

// fields spells a definition as the fields of a rule, in lines of YAML.
func fields(s *rules.Shape) []string {
	lines := []string{"sample: " + s.Sample.String(), "tree: " + s.Tree.String(), "errors: [" + strings.Join(s.Errors.Differences(), ", ") + "]"}
	if len(s.Patterns) == 1 {
		lines = append(lines, "pattern: "+text.List(s.Patterns[0]))
	} else {
		lines = append(lines, "patterns:")
		for _, pattern := range s.Patterns {
			lines = append(lines, "  - "+text.List(pattern))
		}
	}
	if s.Fit != nil {
		lines = append(lines, fmt.Sprint("fit: ", *s.Fit))
	}
	if s.Where != "" {
		lines = append(lines, "where: |")
		for clause := range strings.Lines(s.Where) {
			lines = append(lines, wrapInto("  ", clause, "    ")...)
		}
	}
	if len(s.Levels) > 0 {
		lines = append(lines, "levels:")
		for _, level := range s.Levels {
			lines = append(lines, wrapInto("  ", level.Name+": "+strconv.Quote(strings.Join(strings.Fields(level.Source), " ")), "    ")...)
		}
	}
	if s.Breakout != nil {
		lines = append(lines, "breakout: "+s.BreakoutText())
	}
	return lines
}

// wrap breaks words into lines, of which all but the first start with hanging.
func wrap(words string, width int, hanging string) (lines []string) {
	for word := range strings.FieldsSeq(words) {
		switch last := len(lines) - 1; {
		case last < 0:
			lines = append(lines, word)
		case len(lines[last])+len(word) < width:
			lines[last] += " " + word
		default:
			lines = append(lines, hanging+word)
		}
	}
	return lines
}

// wrapInto is wrap for the value of a field, whose lines all start with a margin.
func wrapInto(margin, words, hanging string) []string {
	lines := wrap(words, lineWidth, hanging)
	for i := range lines {
		lines[i] = margin + lines[i]
	}
	return lines
}

func indent(margin string, lines []string) string {
	var b strings.Builder
	for _, line := range lines {
		b.WriteString(strings.TrimRight(margin+line, " ") + "\n")
	}
	return b.String()
}
