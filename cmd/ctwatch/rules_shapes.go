package main

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"ctwatch/internal/chart"
	"ctwatch/internal/rules"
	"ctwatch/internal/rules/where"
	"ctwatch/internal/sink/output"
	"ctwatch/internal/text"
	"ctwatch/internal/yamlfile"
)

func newRulesShapesCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "shapes [NAME...]",
		Short:   "Draw the built-in shapes",
		Long:    `Draws the shapes that a rule can name with "shape:", each with its definition.`,
		Example: "  ctwatch rules shapes\n  ctwatch rules shapes double-top-breakout",
		ValidArgsFunction: func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
			return rules.ShapeNames(), cobra.ShellCompDirectiveNoFileComp
		},
	}
	out := addOutputFlag(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		shapes, err := namedShapes(args)
		if err != nil {
			return err
		}
		if format := out.or(output.Table); format != output.Table {
			return writeShapes(a.stdout, format, shapes)
		}
		var drawings []string
		for _, s := range shapes {
			drawings = append(drawings, drawShape(s))
		}
		_, err = io.WriteString(a.stdout, strings.Join(drawings, "\n"))
		return err
	}
	return cmd
}

func writeShapes(w io.Writer, format output.Format, shapes []*rules.Shape) error {
	var rows [][]any
	for _, s := range shapes {
		var fit any
		if s.Fit != nil {
			fit = *s.Fit
		} else if format == output.CSV {
			fit = ""
		}
		rows = append(rows, []any{s.Name, s.Description, s.Sample.String(), s.Tree.String(), s.Patterns, s.Where, fit, where.Sources(s.Levels), s.BreakoutText()})
	}
	return output.WriteRows(w, format, []string{"name", "description", "sample", "tree", "patterns", "where", "fit", "levels", "breakout"}, rows)
}

func namedShapes(names []string) (shapes []*rules.Shape, err error) {
	if len(names) == 0 {
		return rules.Shapes(), nil
	}
	for _, name := range names {
		s := cmp.Or(rules.FindShape(rules.Shapes(), name), rules.FindShape(rules.CandleShapes(), name))
		if s == nil {
			return nil, usagef("unknown shape %s%s", text.Excerpt(name), yamlfile.Hint(name, rules.ShapeNames()))
		}
		shapes = append(shapes, s)
	}
	return shapes, nil
}

// drawShape sets a shape's picture beside its definition.
func drawShape(s *rules.Shape) string {
	const pictureWidth, pictureHeight, textWidth = 25, 7, 50
	lines := wrapWords(s.Description, textWidth)
	field := func(label string, values ...string) {
		for _, value := range values {
			lines, label = append(lines, fmt.Sprintf("%-10s%s", label, value)), ""
		}
	}
	field("sample:", s.Sample.String())
	field("tree:", s.Tree.String())
	for _, pattern := range s.Patterns {
		field("pattern:", strings.ReplaceAll(fmt.Sprint(pattern), " ", ", "))
	}
	if s.Fit != nil {
		field("fit:", fmt.Sprint(*s.Fit))
	}
	field("where:", strings.FieldsFunc(s.Where, func(r rune) bool { return r == '\n' })...)
	if s.Breakout != nil {
		var levels []string
		for _, level := range s.Levels {
			levels = append(levels, level.Name+": "+level.Source)
		}
		field("levels:", levels...)
		field("breakout:", s.BreakoutText())
	}
	picture := chart.Line(s.Patterns[0], pictureWidth, pictureHeight)
	height := max(len(picture), len(lines))
	picture, lines = append(picture, make([]string, height)...), append(lines, make([]string, height)...)
	drawing := s.Name + "\n"
	for i := range height {
		drawing += strings.TrimRight(fmt.Sprintf("  %-*s   %s", pictureWidth, picture[i], lines[i]), " ") + "\n"
	}
	return drawing
}

func wrapWords(s string, width int) (lines []string) {
	for word := range strings.FieldsSeq(s) {
		if last := len(lines) - 1; last >= 0 && len(lines[last])+len(word) < width {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return lines
}
