package main

import (
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"ctwatch/internal/author/definition"
	"ctwatch/internal/rules"
	"ctwatch/internal/rules/where"
	"ctwatch/internal/sink/output"
	"ctwatch/internal/text"
	"ctwatch/internal/yamlfile"
)

func newRulesShapesCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "shapes [NAME...]",
		Short: "Draw the built-in shapes",
		Long: `Draws the shapes that a rule can name with "shape:". Each has a definition on
candles, and most have another for every other sampling.

With --yaml it prints a rule file in which the definition on candles is written
out. That rule gives the same alerts as the shape, until you edit it.`,
		Example: `  ctwatch rules shapes
  ctwatch rules shapes double-top-breakout
  ctwatch rules shapes double-top-breakout --yaml > my-top.yaml`,
		ValidArgsFunction: func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
			return rules.ShapeNames(), cobra.ShellCompDirectiveNoFileComp
		},
	}
	out := addOutputFlag(cmd)
	asRules := cmd.Flags().Bool("yaml", false, "print a rule file with the definitions on candles written out, to edit")
	cmd.RunE = func(_ *cobra.Command, names []string) error {
		for _, name := range names {
			if !slices.Contains(rules.ShapeNames(), name) {
				return usagef("unknown shape %s%s", text.Excerpt(name), yamlfile.Hint(name, rules.ShapeNames()))
			}
		}
		format := out.or(output.Table)
		switch {
		case *asRules && typed(a, cmd.Flags(), "output"):
			return usagef("--yaml prints a rule file, so it does not go with --output")
		case *asRules:
			_, err := io.WriteString(a.stdout, definition.RuleFile(shapesNamed(names, rules.CandleShapes())))
			return err
		case format != output.Table:
			// Programs know the rows in the order of the shapes that came before candles.
			return writeShapes(a.stdout, format, shapesNamed(names, slices.Concat(rules.Shapes(), rules.CandleShapes())))
		}
		var drawings []string
		for _, s := range shapesNamed(names, rules.CandleShapes()) {
			drawings = append(drawings, definition.Draw(s, rules.FindShape(rules.Shapes(), s.Name)))
		}
		_, err := io.WriteString(a.stdout, strings.Join(drawings, "\n"))
		return err
	}
	return cmd
}

// shapesNamed returns the first definition of each name among some. No names stand for all.
func shapesNamed(names []string, among []*rules.Shape) (shapes []*rules.Shape) {
	if len(names) == 0 {
		for _, s := range among {
			names = append(names, s.Name)
		}
	}
	for _, name := range names {
		if rules.FindShape(shapes, name) == nil {
			shapes = append(shapes, rules.FindShape(among, name))
		}
	}
	return shapes
}

// writeShapes gives each shape a row: the definition that a rule without a
// sample gets, and then the one on candles.
func writeShapes(w io.Writer, format output.Format, shapes []*rules.Shape) error {
	columns := []string{"description", "sample", "tree", "patterns", "where", "fit", "levels", "breakout", "errors"}
	cells := func(s *rules.Shape, noFit any) []any {
		fit := noFit
		if s.Fit != nil {
			fit = *s.Fit
		}
		return []any{s.Description, s.Sample.String(), s.Tree.String(), s.Patterns, s.Where, fit, where.Sources(s.Levels), s.BreakoutText(), s.Errors.Differences()}
	}
	var noFit any
	if format == output.CSV {
		noFit = ""
	}
	var rows [][]any
	for _, s := range shapes {
		onCandles := map[string]any{}
		for i, cell := range cells(rules.FindShape(rules.CandleShapes(), s.Name), nil) {
			onCandles[columns[i]] = cell
		}
		rows = append(rows, slices.Concat([]any{s.Name}, cells(s, noFit), []any{onCandles}))
	}
	return output.WriteRows(w, format, slices.Concat([]string{"name"}, columns, []string{"candles"}), rows)
}
