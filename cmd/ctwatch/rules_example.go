package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"ctwatch/internal/author/chance"
	"ctwatch/internal/author/example"
	"ctwatch/internal/clock"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
	"ctwatch/internal/text"
)

type exampleFlags struct {
	input              *inputFlags
	name, sample, rate string
	points             int
}

func newRulesExampleCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "example [FILE...]",
		Short: "Print the rule for what a price did in a time range",
		Long: `Reads one symbol's ticks between --from and --to, from files or a topic, and
prints a rule file: a rule that finds their turning points at any size and pace,
and its test. Its fit is chosen on the symbol's ticks around that range, to give
--rate. With --sample candles:1d, or another length, the turning points are the
swings of those candles. With any other --sample or with --points, or where the
price seldom turns, the rule is on one sampling instead. --symbol picks the
symbol where the input has several.`,
		Example: `  ctwatch rules example daily.csv --symbol ACME --from 2023-04-25 --to 2023-05-25 --sample candles:1d > top.yaml
  ctwatch rules example day.csv --symbol ES --from "2024-03-01 14:30" --to "2024-03-01 14:45" > spike.yaml
  ctwatch rules example btc-hourly.csv --from 2021-04-08 --to 2021-04-19 --rate 1/month > top.yaml`,
	}
	f, flags := &exampleFlags{input: addInputFlags(cmd)}, cmd.Flags()
	flags.StringVar(&f.name, "name", "example", "`name` of the new rule")
	flags.StringVar(&f.rate, "rate", "usual", "how `often` the rule should fire for one symbol, such as 3/day or 1/month; usual is twice in 1,000 pivots or swings")
	flags.StringVar(&f.sample, "sample", "", "write a rule on this one `sampling`: candles:1d, ticks, changes, bars:1m, volume:1000 or pivots:0.5%")
	flags.IntVar(&f.points, "points", 12, "write a rule on the price changes or bars that give at most so many points")
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return runExample(cmd.Context(), a, f, args) }
	return cmd
}

func runExample(ctx context.Context, a *app, f *exampleFlags, args []string) error {
	if err := rules.CheckName(f.name); err != nil {
		return usagef("--name %w", err)
	}
	rate, err := example.ParseRate(f.rate)
	if err != nil {
		return usagef("--rate %w", err)
	}
	s := &exampleStretch{symbol: f.input.feed.symbol}
	if err := f.prepare(a, s); err != nil {
		return err
	}
	if err := s.read(ctx, a, f.input, args); err != nil {
		return err
	}
	file, summary, err := s.ruleFile(ctx, f.name, rate)
	if f.sample == "" && s.barLength > 0 {
		summary = append(summary, fmt.Sprintf("these rows are bars, and only their closes were used; --sample candles:%s writes a rule on their highs and lows",
			clock.Format(s.barLength)))
	}
	for _, line := range summary {
		fmt.Fprintln(a.stderr, line)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", s.symbol, err)
	}
	_, err = a.stdout.Write(file)
	return err
}

// prepare gives a stretch what gathers its ticks: a history, a recorder, or both
// where the recorder stands in for a history that has no shape.
func (f *exampleFlags) prepare(a *app, s *exampleStretch) error {
	if f.points < matchers.MinPoints || f.points > matchers.MaxPoints {
		return usagef("--points must be from %d to %d", matchers.MinPoints, matchers.MaxPoints)
	}
	sampling, err := rules.ParseSample(cmp.Or(f.sample, "changes"))
	switch {
	case err != nil:
		return usagef("--sample %s: %w", text.Excerpt(f.sample), err)
	case sampling.Method == series.Candles:
		return f.prepareCandles(a, s, sampling)
	case sampling.IsRange():
		return usagef("--sample takes one size of pivots; leave it out for a rule on a range")
	case f.sample == "":
		s.recorder = example.Fitting(f.points)
	default:
		s.recorder = example.Using(sampling)
	}
	if f.sample == "" && !f.input.flags.Changed("points") {
		s.newHistory = func() history { return &example.History{} }
	} else if typed(a, f.input.flags, "rate") {
		return usagef("--rate chooses the fit of a rule on turning points, so it goes with neither --points nor a --sample other than candles")
	}
	return nil
}

func (f *exampleFlags) prepareCandles(a *app, s *exampleStretch, sampling series.Sampling) error {
	zone, err := f.input.feed.location()
	switch {
	case err != nil:
		return err
	case len(sampling.Timeframes()) > 1:
		return usagef("--sample takes the one length of candles that shows the example; add others to the rule afterwards")
	case typed(a, f.input.flags, "points"):
		return usagef("--points does not go with candles; to choose how fine the swings are, give a strength, as in --sample candles:1d,strength:3")
	}
	s.newHistory = func() history { return example.OnCandles(sampling, zone) }
	return nil
}

// ruleFile writes the rule on turning points where it can, and says how it came about.
func (s *exampleStretch) ruleFile(ctx context.Context, name string, rate example.Rate) (file []byte, summary []string, err error) {
	if s.history != nil {
		shape, err := s.history.Shape(ctx, rate)
		if err == nil {
			return shape.RuleFile(name, s.symbol), shape.Summary(), nil
		} else if !errors.Is(err, example.ErrNoShape) {
			return nil, nil, err
		}
		summary = append(summary, err.Error())
	}
	trace, err := s.recorder.Trace()
	if err != nil {
		return nil, nil, err
	}
	file = trace.RuleFile(name, s.symbol)
	all, err := rules.Parse("example", file) // as its user will
	if err != nil {
		return nil, nil, err
	}
	rates, err := chance.Estimate(ctx, all, chance.DefaultWalk)
	if err != nil {
		return nil, nil, err
	}
	return file, append(summary, fmt.Sprintf("%d points by %s; on a random walk the rule fires %s in %d points",
		len(trace.Points), trace.Sample, text.Count(rates[0].Alerts, "time"), rates[0].Points)), nil
}
