package main

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"ctwatch/internal/author/chance"
	"ctwatch/internal/author/ruletest"
	"ctwatch/internal/rules"
	"ctwatch/internal/sink/output"
	"ctwatch/internal/text"
)

func newRulesCheckCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Find mistakes in rules, and show how often each fires by chance",
		Long: `Reports every mistake in the rule files. If there is none, runs the rules on a
random walk and shows how often each fires for one symbol: per 1,000 points, and
per day of the market that the --walk flags describe.`,
		Example: "  ctwatch rules check --rules configs/rules\n  ctwatch rules check --rules btc.yaml --walk-price 60000 --walk-volatility 3 --walk-rate 20",
		Args:    cobra.NoArgs,
	}
	rf, out, walk := addRulesFlags(cmd), addOutputFlag(cmd), addWalkFlags(cmd)
	strict := cmd.Flags().Bool("fail-on-warning", false, "exit with 1 if a rule draws a warning, such as a flood")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		all, err := checkFiles(rf)
		if err != nil {
			return err
		}
		rates, err := chance.Estimate(cmd.Context(), all, *walk)
		if err != nil {
			return err
		}
		if err := writeRates(a, out.format(a), all, rates); err != nil {
			return err
		}
		warnings := reportWarnings(a, all, rates)
		fmt.Fprintf(a.stderr, "%s, no errors, %s. Rates are for one symbol on a random walk: %s.\n",
			text.Count(len(all), "rule"), text.Count(warnings, "warning"), walk)
		if *strict && warnings > 0 {
			return errors.New("there are warnings, and --fail-on-warning is set")
		}
		return nil
	}
	return cmd
}

// checkFiles does all that run and test would do before they start.
func checkFiles(rf *rulesFlags) ([]*rules.Rule, error) {
	all, files, err := rf.read()
	if err != nil {
		return nil, err
	}
	_, testsErr := ruletest.Read(files, all)
	_, compileErr := rf.compile(all)
	return all, errors.Join(testsErr, compileErr)
}

func addWalkFlags(cmd *cobra.Command) *chance.Walk {
	walk, flags := chance.DefaultWalk, cmd.Flags()
	flags.Var((*positive)(&walk.Price), "walk-price", "starting price of the random walk")
	flags.Var((*positive)(&walk.Volatility), "walk-volatility", "its typical move in a day, in percent")
	flags.Var((*positive)(&walk.Rate), "walk-rate", "its ticks a second")
	flags.Var((*positive)(&walk.Size), "walk-size", "the size of each of its ticks")
	return &walk
}

// positive is a flag for a number above zero, of any size that a market has.
type positive float64

func (p *positive) String() string { return strconv.FormatFloat(float64(*p), 'f', -1, 64) }
func (p *positive) Type() string   { return "number" }

func (p *positive) Set(value string) error {
	number, err := strconv.ParseFloat(value, 64)
	if err != nil || math.IsNaN(number) || number < 1e-12 || number > 1e12 {
		return errors.New("give a number from 1e-12 to 1e12")
	}
	*p = positive(number)
	return nil
}

func writeRates(a *app, format output.Format, all []*rules.Rule, rates []chance.Rate) error {
	rows := make([][]any, len(all))
	for i, r := range all {
		rate, verdict := rates[i], "ok"
		if rate.Floods() {
			verdict = "flood"
		} else if rate.Alerts == 0 {
			verdict = "rare"
		}
		rows[i] = []any{r.Name, r.Sample.String(), rate.Points, rate.Alerts, roughly(rate.PerThousand()), roughly(rate.PerDay), verdict}
	}
	columns := []string{"rule", "sample", "points", "alerts", "per_1000_points", "per_day", "verdict"}
	return output.WriteRows(a.stdout, format, columns, rows)
}

// roughly keeps the two digits that a simulation can vouch for.
func roughly(x float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', 1, 64), 64)
	return rounded
}

func reportWarnings(a *app, all []*rules.Rule, rates []chance.Rate) (count int) {
	const shown = 50
	for i, r := range all {
		warnings := r.Warnings()
		if rates[i].Floods() {
			warnings = append(warnings, floodWarning(r, rates[i]))
		}
		for _, warning := range warnings {
			if count++; count <= shown {
				fmt.Fprintln(a.stderr, text.Printable(fmt.Sprintf("%s: warning: rule %q: %s", r.Source.Position, r.Name, warning)))
			}
		}
	}
	if count > shown {
		fmt.Fprintf(a.stderr, "and %s\n", text.Count(count-shown, "more warning"))
	}
	return count
}

func floodWarning(r *rules.Rule, rate chance.Rate) string {
	remedies := []string{"a coarser sample", "a where on range_pct", "a cooldown"}
	if r.Source.Shape == "" {
		remedies = append(remedies, "a longer pattern")
	}
	if r.Patterns[0].Errors != 0 {
		remedies = append(remedies, "fewer errors")
	}
	return fmt.Sprintf("it floods: chance alone gives about %s alerts a day for each symbol, %s per 1,000 points; try %s",
		text.AppendNumber(nil, roughly(rate.PerDay)), text.AppendNumber(nil, roughly(rate.PerThousand())), strings.Join(remedies, ", "))
}
