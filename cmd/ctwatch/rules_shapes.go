package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"ctwatch/internal/chart"
	"ctwatch/internal/rules"
	"ctwatch/internal/sink/output"
	"ctwatch/internal/text"
	"ctwatch/internal/yamlfile"
)

func newRulesShapesCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "shapes [NAME...]",
		Short:   "Draw the built-in shapes",
		Long:    `Draws the shapes that a rule can name with "shape:", each with its definition.`,
		Example: "  ctwatch rules shapes\n  ctwatch rules shapes double-top",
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
			var rows [][]any
			for _, s := range shapes {
				rows = append(rows, []any{s.Name, s.Description, s.Sample.String(), s.Tree.String(), s.Patterns, s.Where})
			}
			return output.WriteRows(a.stdout, format, []string{"name", "description", "sample", "tree", "patterns", "where"}, rows)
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

func namedShapes(names []string) (shapes []*rules.Shape, err error) {
	if len(names) == 0 {
		return rules.Shapes(), nil
	}
	for _, name := range names {
		i := slices.Index(rules.ShapeNames(), name)
		if i < 0 {
			return nil, usagef("unknown shape %s%s", text.Excerpt(name), yamlfile.Hint(name, rules.ShapeNames()))
		}
		shapes = append(shapes, rules.Shapes()[i])
	}
	return shapes, nil
}

// drawShape sets a shape's picture beside its definition.
func drawShape(s *rules.Shape) string {
	const pictureWidth, pictureHeight, textWidth = 25, 7, 50
	lines := append(wrapWords(s.Description, textWidth), "sample:  "+s.Sample.String(), "tree:    "+s.Tree.String())
	for _, pattern := range s.Patterns {
		lines = append(lines, "pattern: "+strings.ReplaceAll(fmt.Sprint(pattern), " ", ", "))
	}
	label := "where:   "
	for line := range strings.Lines(s.Where) {
		lines, label = append(lines, label+strings.TrimSpace(line)), "         "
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
