package main

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/spf13/cobra"

	"ctwatch/internal/author/explain"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/scalar"
	"ctwatch/internal/series"
	"ctwatch/internal/sink/output"
	"ctwatch/internal/text"
)

type explainFlags struct {
	rules                 *rulesFlags
	rule, pattern, prices string
	tree                  *string
	errors                []string
	neighbours            bool
	output                outputFlag
}

func newRulesExplainCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "explain (--rules R [--rule NAME] | --pattern P) [PRICE...]",
		Short: "Say why prices do or do not match a rule",
		Long: `Draws the Cartesian trees of a pattern and of some prices, prints their tables,
and says in which kinds they match. The prices are points, already sampled, and
the window ends at the last of them. The drawing is text even in a pipe;
--output json gives the verdicts alone.`,
		Example: `  ctwatch rules explain --pattern 5,3,1,2,4 --prices 101.5,100.2,100.4,99.8,101
  ctwatch rules explain --rules rules.yaml --rule v-reversal 9 7 3 5 1 2 4 6 8
  ctwatch rules explain --pattern 3,1,5,2,4 --tree max --neighbours`,
	}
	f, flags := &explainFlags{rules: addOptionalRulesFlags(cmd), output: addOutputFlag(cmd)}, cmd.Flags()
	flags.StringVar(&f.rule, "rule", "", "`name` of the rule, where --rules has several")
	flags.StringVar(&f.pattern, "pattern", "", "`values` of a pattern, in place of a rule")
	f.tree = choiceFlag(cmd, flags, "tree", matchers.Min.String(), "tree of --pattern", matchers.TreeNames...)
	flags.StringSliceVar(&f.errors, "errors", matchers.KindNames[1:], "`kinds` of difference that --pattern allows")
	flags.StringVar(&f.prices, "prices", "", "the prices, as a `list` with commas or spaces")
	flags.BoolVar(&f.neighbours, "neighbours", false, "list the shapes one swap away")
	cmd.RunE = func(_ *cobra.Command, args []string) error { return f.run(a, args) }
	return cmd
}

func (f *explainFlags) run(a *app, args []string) error {
	prices, err := parseValues("the prices", f.prices+" "+strings.Join(args, " "), 0, explain.MaxPrices)
	if err != nil {
		return err
	}
	if len(prices) == 0 && !f.neighbours {
		return usagef("give some prices, or --neighbours")
	}
	format := f.output.or(output.Table)
	if format == output.CSV {
		return usagef("an explanation has no CSV form; use --output table or json")
	}
	rule, err := f.chosenRule()
	if err != nil {
		return err
	}
	if format == output.JSON {
		return f.writeJSON(json.NewEncoder(a.stdout), rule, prices)
	}
	var parts []string
	if len(prices) > 0 {
		parts = append(parts, explain.Explain(rule, prices).String())
		if f.pattern == "" && rule.Sample.Method == series.Changes && len(slices.Compact(slices.Clone(prices))) < len(prices) {
			parts = append(parts, "Some of these prices repeat the one before. From ticks, this rule's sampling would drop them.\n")
		}
	}
	if f.neighbours {
		for _, p := range rule.Patterns {
			parts = append(parts, explain.ListNeighbours(p))
		}
	}
	_, err = fmt.Fprint(a.stdout, strings.Join(parts, "\n"))
	return err
}

func (f *explainFlags) writeJSON(out *json.Encoder, rule *rules.Rule, prices []float64) error {
	if len(prices) > 0 {
		if err := out.Encode(explain.Explain(rule, prices)); err != nil || !f.neighbours {
			return err
		}
	}
	for _, p := range rule.Patterns {
		for _, n := range explain.Neighbours(p) {
			if err := out.Encode(n); err != nil {
				return err
			}
		}
	}
	return nil
}

// chosenRule prefers --pattern, since --rules may come from the settings.
func (f *explainFlags) chosenRule() (*rules.Rule, error) {
	if f.pattern != "" {
		return f.patternRule()
	}
	if f.rules.path == "" {
		return nil, usagef("give --rules or --pattern")
	}
	all, err := rules.Load(f.rules.path)
	if err != nil {
		return nil, err
	}
	var names []string
	for _, r := range all {
		if r.Name == f.rule || f.rule == "" && len(all) == 1 {
			return r, nil
		}
		names = append(names, r.Name)
	}
	if f.rule == "" {
		return nil, usagef("%s has %d rules; pick one with --rule, such as %s", f.rules.path, len(all), strings.Join(names[:min(len(names), 5)], ", "))
	}
	return nil, usagef("%s has no rule %s%s", f.rules.path, text.Excerpt(f.rule), text.Suggest(f.rule, names))
}

func (f *explainFlags) patternRule() (*rules.Rule, error) {
	values, err := parseValues("--pattern", f.pattern, matchers.MinPoints, matchers.MaxPoints)
	if err != nil {
		return nil, err
	}
	p := matchers.Pattern{Values: values}
	p.Tree, _ = matchers.ParseTree(*f.tree) // choiceFlag has checked it
	for _, name := range f.errors {
		kind, ok := matchers.ParseKind(name)
		if !ok {
			return nil, usagef("--errors: unknown kind %s%s", text.Excerpt(name), text.Suggest(name, matchers.KindNames))
		}
		if len(values) >= matchers.MinInexact {
			p.Errors = p.Errors.With(kind)
		}
	}
	return &rules.Rule{Patterns: []matchers.Pattern{p}}, nil
}

// parseValues reads a list as people paste it: with commas or spaces, in brackets or not.
func parseValues(what, list string, least, most int) (values []float64, err error) {
	for word := range strings.FieldsFuncSeq(list, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(",[]", r) }) {
		value, ok := scalar.ParseFloat([]byte(word))
		if !ok {
			return nil, usagef("%s: %s is not a finite number", what, text.Excerpt(word))
		}
		values = append(values, value)
	}
	if len(values) < least || len(values) > most {
		return nil, usagef("%s: %d values; there may be %d to %d", what, len(values), least, most)
	}
	return values, nil
}
