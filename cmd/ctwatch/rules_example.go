package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"ctwatch/internal/author/chance"
	"ctwatch/internal/author/example"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

func newRulesExampleCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "example [FILE...]",
		Short: "Print the rule for what a price did in a time range",
		Long: `Reads one symbol's ticks between --from and --to, from files or a topic, and
prints a rule file: a rule that matches what the price did there, and its test.
--symbol picks the symbol where the input has several.`,
		Example: `  ctwatch rules example day.csv --symbol ES --from "2024-03-01 14:30" --to "2024-03-01 14:45" > spike.yaml`,
	}
	in, flags := addInputFlags(cmd), cmd.Flags()
	name := flags.String("name", "example", "`name` of the new rule")
	sample := flags.String("sample", "", "`sampling` of the new rule: ticks, changes, bars:1m, volume:1000 or pivots:0.5% (default: what fits --points)")
	points := flags.Int("points", 12, "most points in the pattern, where --sample is not given")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := rules.CheckName(*name); err != nil {
			return usagef("--name %w", err)
		}
		recorder, err := newRecorder(*sample, *points)
		if err != nil {
			return err
		}
		ticks, err := in.open(cmd.Context(), a, args)
		if err != nil {
			return err
		}
		defer ticks.Close()
		symbol, err := recordSymbol(cmd.Context(), ticks.screened(in.feed.screen.options()), in.feed.symbol, recorder)
		if err != nil {
			return err
		}
		trace, err := recorder.Trace()
		if err != nil {
			return fmt.Errorf("%s: %w", symbol, err)
		}
		file := trace.RuleFile(*name, symbol)
		rate, err := exampleRate(cmd.Context(), file)
		if err != nil {
			return err
		}
		ticks.summarize(fmt.Sprintf("%d points by %s; on a random walk the rule fires %s in %d points",
			len(trace.Points), trace.Sample, text.Count(rate.Alerts, "time"), rate.Points))
		_, err = a.stdout.Write(file)
		return err
	}
	return cmd
}

func newRecorder(sample string, points int) (*example.Recorder, error) {
	if points < matchers.MinPoints || points > matchers.MaxPoints {
		return nil, usagef("--points must be from %d to %d", matchers.MinPoints, matchers.MaxPoints)
	}
	if sample == "" {
		return example.Fitting(points), nil
	}
	sampling, err := rules.ParseSample(sample)
	if err != nil {
		return nil, usagef("--sample %s: %w", text.Excerpt(sample), err)
	}
	return example.Using(sampling), nil
}

// recordSymbol records the ticks of the wanted symbol or, where none is named,
// of the input's only one. It returns that symbol.
func recordSymbol(ctx context.Context, r tick.Reader, wanted string, recorder *example.Recorder) (string, error) {
	const named = 12
	var seen []string // the first few, for a message
	found := false
	err := eachBatch(ctx, r, func(batch *tick.Batch) error {
		for i := range batch.Ticks {
			t := &batch.Ticks[i]
			if t.Kind == tick.Heartbeat {
				continue
			}
			if len(seen) < named && !slices.Contains(seen, string(t.Symbol)) {
				seen = append(seen, string(t.Symbol))
			}
			if wanted == "" || wanted == string(t.Symbol) {
				found = true
				recorder.Add(t)
			}
		}
		return nil
	})
	switch {
	case err != nil:
		return "", err
	case !found:
		return "", fmt.Errorf("no tick of %s in the range%s; it has %s", text.Excerpt(wanted), text.Suggest(wanted, seen), strings.Join(seen, ", "))
	case wanted != "":
		return wanted, nil
	case len(seen) > 1:
		return "", usagef("the range has several symbols, such as %s; pick one with --symbol", strings.Join(seen, ", "))
	}
	return seen[0], nil
}

// exampleRate loads the new rule file, as its user will, and gives its chance rate.
func exampleRate(ctx context.Context, file []byte) (chance.Rate, error) {
	all, err := rules.Parse("example", file)
	if err != nil {
		return chance.Rate{}, err
	}
	rates, err := chance.Estimate(ctx, all, chance.DefaultWalk)
	if err != nil {
		return chance.Rate{}, err
	}
	return rates[0], nil
}
