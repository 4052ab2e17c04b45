package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/spf13/cobra"

	"ctwatch/internal/author/explain"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/scalar"
	"ctwatch/internal/series"
	"ctwatch/internal/sink/output"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

type explainFlags struct {
	rules                     *rulesFlags
	input                     *inputFlags
	limits                    *limitFlags
	rule, at, pattern, prices string
	tree                      *string
	errors                    []string
	neighbours                bool
	output                    outputFlag
}

func newRulesExplainCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "explain {FILE... --rules R [--rule NAME] [--symbol S] [--at TIME] | {--rules R | --pattern P} PRICE...}",
		Short: "Say why a rule did or did not fire",
		Long: `On files or a topic, says what a rule made of one symbol at a time: the points
there were, the match that came nearest, and which step held the alert back. On
candles it gives each swing's candle and how long it stood, and the swings that
were not yet confirmed.

On a list of prices, draws the Cartesian trees of the pattern and of the prices,
prints their tables, and says in which kinds they match. The prices are points,
already sampled, and the window ends at the last of them.

The answer is text even in a pipe, unless --output is json.`,
		Example: `  ctwatch rules explain day.csv --rules rules.yaml --rule top --symbol ES --at "2024-03-01 14:30"
  ctwatch rules explain --brokers localhost:9092 --topic ticks --from 24h --rules rules.yaml --rule top --symbol ES
  ctwatch rules explain --pattern 5,3,1,2,4 --prices 101.5,100.2,100.4,99.8,101
  ctwatch rules explain --rules rules.yaml --rule v-reversal 9 7 3 5 1 2 4 6 8
  ctwatch rules explain --pattern 3,1,5,2,4 --tree max --neighbours`,
	}
	f, flags := &explainFlags{rules: addOptionalRulesFlags(cmd), input: addInputFlags(cmd), limits: addLimitFlags(cmd), output: addOutputFlag(cmd)}, cmd.Flags()
	flags.StringVar(&f.at, "at", "", "the `time` to explain, on files or a topic (default: the symbol's last tick)")
	flags.StringVar(&f.rule, "rule", "", "`name` of the rule, where --rules has several")
	flags.StringVar(&f.pattern, "pattern", "", "`values` of a pattern, in place of a rule")
	f.tree = choiceFlag(cmd, flags, "tree", matchers.Min.String(), "tree of --pattern", matchers.TreeNames...)
	flags.StringSliceVar(&f.errors, "errors", matchers.KindNames[1:], "`kinds` of difference that --pattern allows")
	flags.StringVar(&f.prices, "prices", "", "the prices, as a `list` with commas or spaces")
	flags.BoolVar(&f.neighbours, "neighbours", false, "list the shapes one swap away")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		format := f.output.or(output.Table)
		switch {
		case format == output.CSV:
			return usagef("an explanation has no CSV form; use --output table or json")
		case f.readsTicks(args):
			return f.explainTicks(cmd.Context(), a, args, format)
		default:
			return f.explainPrices(a, args, format)
		}
	}
	return cmd
}

// readsTicks reports whether the call is about files or a topic, and not about prices.
func (f *explainFlags) readsTicks(args []string) bool {
	isPrices := func(arg string) bool {
		_, err := parseValues("", arg, 0, math.MaxInt)
		return err == nil || strings.Contains(arg, ",")
	}
	if f.pattern != "" || f.prices != "" || f.neighbours || slices.ContainsFunc(args, isPrices) {
		return f.at != ""
	}
	return f.at != "" || len(args) > 0 || len(f.input.kafka.topics) > 0
}

func (f *explainFlags) explainTicks(ctx context.Context, a *app, args []string, format output.Format) error {
	trace, zone, err := f.newTrace()
	if err != nil {
		return err
	}
	in, err := f.input.open(ctx, a, args)
	if err != nil {
		return err
	}
	defer in.Close()
	err = eachBatch(ctx, in, func(batch *tick.Batch) (err error) {
		for i := 0; i < len(batch.Ticks) && err == nil; i++ {
			err = trace.Push(&batch.Ticks[i], &batch.At[i])
		}
		return err
	})
	in.summarize()
	if err != nil {
		return err
	}
	moment, err := trace.Moment(zone)
	switch {
	case errors.Is(err, explain.ErrSeveralSymbols):
		return usagef("%v; pick one with --symbol", err)
	case err != nil:
		return err
	case format == output.JSON:
		return json.NewEncoder(a.stdout).Encode(moment)
	}
	_, err = fmt.Fprint(a.stdout, moment)
	return err
}

func (f *explainFlags) newTrace() (*explain.Trace, *time.Location, error) {
	if f.rules.path == "" || f.pattern != "" || f.prices != "" || f.neighbours {
		return nil, nil, usagef("files or a topic go with --rules, and not with --pattern, --prices or --neighbours")
	}
	rule, err := f.chosenRule()
	if err != nil {
		return nil, nil, err
	}
	limits, err := f.limits.limits(f.input.feed)
	if err != nil {
		return nil, nil, err
	}
	zone, err := f.input.feed.location()
	if err != nil {
		return nil, nil, err
	}
	at, ok := scalar.ParseTime([]byte(f.at), zone)
	if f.at == "" {
		at = explain.End
	} else if !ok {
		return nil, nil, usagef("--at: %s is not a time such as 2024-03-01T14:30", text.Excerpt(f.at))
	}
	trace, err := explain.NewTrace(rule, f.input.feed.symbol, at, limits)
	return trace, zone, err
}

func (f *explainFlags) explainPrices(a *app, args []string, format output.Format) error {
	prices, err := parseValues("the prices", f.prices+" "+strings.Join(args, " "), 0, explain.MaxPrices)
	if err != nil {
		return err
	}
	if len(prices) == 0 && !f.neighbours {
		return usagef("give some prices, files or a topic, or --neighbours")
	}
	rule, err := f.chosenRule()
	if err != nil {
		return err
	}
	var explanation *explain.Explanation
	if len(prices) > 0 {
		if explanation, err = explain.Explain(rule, prices); err != nil {
			return err
		}
	}
	if format == output.JSON {
		return f.writeJSON(json.NewEncoder(a.stdout), rule, explanation)
	}
	var parts []string
	if len(prices) > 0 {
		parts = append(parts, explanation.String())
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

func (f *explainFlags) writeJSON(out *json.Encoder, rule *rules.Rule, explanation *explain.Explanation) error {
	if explanation != nil {
		if err := out.Encode(explanation); err != nil || !f.neighbours {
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
