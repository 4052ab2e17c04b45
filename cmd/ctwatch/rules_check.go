package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"ctwatch/internal/alert"
	"ctwatch/internal/author/chance"
	"ctwatch/internal/author/ruletest"
	"ctwatch/internal/engine"
	"ctwatch/internal/replay"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
	"ctwatch/internal/sink/output"
	"ctwatch/internal/text"
)

type checkFlags struct {
	rules  *rulesFlags
	input  *inputFlags
	limits *limitFlags
	output outputFlag
	walk   *chance.Walk
	strict bool
	topic  bool // the command line names one
}

func newRulesCheckCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check [FILE... | --brokers HOST:PORT --topic NAME] --rules PATH",
		Short: "Find mistakes in rules, and show how often each fires",
		Long: `Reports every mistake in the rule files. If there is none, runs the rules on a
random walk and shows how often each fires for one symbol: per 1,000 points, and
per day of the market that the --walk flags describe. Given files or a topic, it
shows the real rates beside those. Rules on candles also get their rate per 1,000
candles.`,
		Example: `  ctwatch rules check --rules configs/rules
  ctwatch rules check trades.csv --rules rules.yaml
  ctwatch rules check --brokers localhost:9092 --topic ticks --from 24h --rules rules.yaml
  ctwatch rules check --rules btc.yaml --walk-price 60000 --walk-volatility 3 --walk-rate 20`,
	}
	f := &checkFlags{rules: addRulesFlags(cmd), input: addInputFlags(cmd), limits: addLimitFlags(cmd), output: addOutputFlag(cmd), walk: addWalkFlags(cmd)}
	cmd.Flags().BoolVar(&f.strict, "fail-on-warning", false, "exit with 1 if a rule draws a warning, such as a flood")
	// This runs before the settings are read. A topic in those is meant for
	// ctwatch run, and must not make a check of the files need a broker.
	cmd.Args = func(cmd *cobra.Command, _ []string) error {
		f.topic = cmd.Flags().Changed("brokers") || cmd.Flags().Changed("topic")
		return nil
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return checkRules(cmd.Context(), a, f, args) }
	return cmd
}

func checkRules(ctx context.Context, a *app, f *checkFlags, args []string) error {
	program, err := checkFiles(f.rules)
	if err != nil {
		return err
	}
	all := program.Rules()
	var actual []chance.Rate
	counter := chance.NewCounter()
	worth := "The walk's rate per day is a rough guide: in trials it was within a factor of two of the real one in 3 cases of 15. Name files or a topic to measure that."
	if !slices.ContainsFunc(all, func(r *rules.Rule) bool { return !onCandles(r) }) {
		worth = "The walk never closes, so go by its rate per 1,000 candles rather than per day. Name files or a topic to measure the real one."
	}
	if len(args) > 0 || f.topic {
		if err := f.count(ctx, a, program, args, counter); err != nil {
			return err
		}
		actual = counter.Rates(all)
		worth = "The walk's rate per day is a rough guide; go by the real one, which is for one symbol and 24 hours, closed markets included."
	}
	rates, err := chance.Estimate(ctx, all, *f.walk)
	if err != nil {
		return err
	}
	if err := writeRates(a, f.output.format(a), all, rates, actual); err != nil {
		return err
	}
	warnings := reportWarnings(a, all, rates, actual, counter)
	if actual != nil {
		noteRare(a, all, actual, "on these ticks")
	} else {
		noteRare(a, all, rates, "by chance")
	}
	fmt.Fprintf(a.stderr, "%s, no errors, %s. Rates are for one symbol on a random walk: %s.\n%s\n",
		text.Count(len(all), "rule"), text.Count(warnings, "warning"), f.walk, worth)
	if f.strict && warnings > 0 {
		return errors.New("there are warnings, and --fail-on-warning is set")
	}
	return nil
}

// count replays the input into a counter.
func (f *checkFlags) count(ctx context.Context, a *app, program *engine.Program, args []string, counter *chance.Counter) error {
	limits, err := f.limits.limits(f.input.feed)
	if err != nil {
		return err
	}
	r, err := f.input.open(ctx, a, args)
	if err != nil {
		return err
	}
	defer r.Close()
	result, err := replay.Run(ctx, r, replay.Options{
		Program: program, Limits: limits, Strict: f.input.strict, Recorder: counter,
		Emit: func(context.Context, []alert.Alert) error { return nil },
	})
	result.OpenBars = nil // there is no flag here to close them
	r.summarize(result.Warnings()...)
	return err
}

// checkFiles does all that run and test would do before they start.
func checkFiles(rf *rulesFlags) (*engine.Program, error) {
	all, files, err := rf.read()
	if err != nil {
		return nil, err
	}
	_, testsErr := ruletest.Read(files, all)
	program, compileErr := rf.compile(all)
	return program, errors.Join(testsErr, compileErr)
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

// writeRates adds the columns of the actual rates, where there are any.
func writeRates(a *app, format output.Format, all []*rules.Rule, rates, actual []chance.Rate) error {
	rows := make([][]any, len(all))
	for i, r := range all {
		rate, verdict := rates[i], "ok"
		if rate.Floods() {
			verdict = "flood"
		} else if rate.Alerts == 0 {
			verdict = "rare"
		}
		rows[i] = []any{r.Name, r.Sample.String(), rate.Points, rate.Alerts, chance.Roughly(rate.PerThousand()), chance.Roughly(rate.PerDay()), verdict}
		if actual != nil {
			rate = actual[i]
			rows[i] = append(rows[i], rate.Points, rate.Alerts, chance.Roughly(rate.PerThousand()), chance.Roughly(rate.PerDay()))
		}
	}
	columns := []string{"rule", "sample", "points", "alerts", "per_1000_points", "per_day", "verdict"}
	if actual != nil {
		columns = append(columns, "real_points", "real_alerts", "real_per_1000_points", "real_per_day")
	}
	if slices.ContainsFunc(all, onCandles) {
		columns = append(columns, addPerCandle(rows, format, all, rates, "per_1000_candles"))
		if actual != nil {
			columns = append(columns, addPerCandle(rows, format, all, actual, "real_per_1000_candles"))
		}
	}
	return output.WriteRows(a.stdout, format, columns, rows)
}

func onCandles(r *rules.Rule) bool { return r.Sample.Method == series.Candles }

// addPerCandle adds a column that only rules on candles fill, and returns its name.
func addPerCandle(rows [][]any, format output.Format, all []*rules.Rule, rates []chance.Rate, column string) string {
	for i, r := range all {
		var cell any
		if onCandles(r) {
			cell = chance.Roughly(rates[i].PerThousandCandles())
		} else if format != output.JSON {
			cell = ""
		}
		rows[i] = append(rows[i], cell)
	}
	return column
}

func reportWarnings(a *app, all []*rules.Rule, rates, actual []chance.Rate, counter *chance.Counter) (count int) {
	const shown = 50
	for i, r := range all {
		warnings := r.Warnings()
		if dating := counter.DatingWarning(r); dating != "" {
			warnings = append(warnings, dating)
		}
		if actual != nil && actual[i].Floods() {
			warnings = append(warnings, floodWarning(r, "these ticks give", actual[i]))
		} else if rates[i].Floods() {
			warnings = append(warnings, floodWarning(r, "chance alone gives", rates[i]))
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

func floodWarning(r *rules.Rule, cause string, rate chance.Rate) string {
	remedies := []string{"a coarser sample", "a where on range_pct", "a cooldown"}
	share := roughly(rate.PerThousand()) + " per 1,000 points"
	if onCandles(r) {
		remedies = []string{"stronger swings (strength: 5..30)", "longer candles", "a cooldown"}
		share += " and " + roughly(rate.PerThousandCandles()) + " per 1,000 candles"
		if r.Needs().Tolerance {
			remedies = slices.Insert(remedies, 0, fmt.Sprintf("a tolerance below %v", r.Tolerance))
		} else {
			remedies = append(remedies, "a where on stood, n or atr(14)")
		}
	}
	if r.Fit != nil {
		remedies = append(remedies, "a higher fit")
	} else if r.Sample.Method == series.Pivots || onCandles(r) && r.Source.Shape == "" {
		remedies = append(remedies, "a fit")
	}
	if r.Source.Shape == "" {
		remedies = append(remedies, "a longer pattern")
	}
	if r.Patterns[0].Errors != 0 {
		remedies = append(remedies, "fewer errors")
	}
	return fmt.Sprintf("it floods: %s about %s alerts a day for each symbol, %s; try %s", cause, roughly(rate.PerDay()), share, strings.Join(remedies, ", "))
}

func roughly(rate float64) string { return string(text.AppendNumber(nil, chance.Roughly(rate))) }

// noteRare says what to try for a rule on candles that never fired. That is no
// warning, since a walk has none of the trends that a rule may be waiting for.
func noteRare(a *app, all []*rules.Rule, rates []chance.Rate, where string) {
	var names []string
	for i, r := range all {
		if rates[i].Alerts == 0 && rates[i].Candles > 0 && r.Needs().Tolerance {
			names = append(names, r.Name)
		}
	}
	if len(names) > 0 {
		fmt.Fprintf(a.stderr, "No alert %s: %s. A higher tolerance, such as 1.3, finds more, and `rules explain` says which clause fails.\n", where, text.FirstFew(names, namedRules))
	}
}
