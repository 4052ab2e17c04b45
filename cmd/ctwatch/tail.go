package main

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/time/rate"

	"ctwatch/internal/alert"
	"ctwatch/internal/clock"
	"ctwatch/internal/rules"
	"ctwatch/internal/sink"
	"ctwatch/internal/sink/output"
)

type tailFlags struct {
	nats                 *natsFlags
	output               outputFlag
	stream, rule, symbol string
	since                time.Duration
}

func newTailCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "tail",
		Short: "Follow the alerts in NATS",
		Example: `  ctwatch tail
  ctwatch tail --nats nats://nats:4222 --rule v-reversal --symbol 'BTC*' --since 1h`,
		Args: cobra.NoArgs,
	}
	f, flags := &tailFlags{nats: addNATSFlags(cmd), output: addOutputFlag(cmd)}, cmd.Flags()
	addStreamFlag(cmd, &f.stream)
	flags.StringVar(&f.rule, "rule", "", "only the alerts of the rule with this `name`; * stands for any text")
	flags.StringVar(&f.symbol, "symbol", "", "only the alerts of this `symbol`; * stands for any text")
	flags.Var((*clock.Duration)(&f.since), "since", "start with the alerts stored this long ago (default: only new ones)")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return tail(cmd.Context(), a, f) }
	return cmd
}

func tail(ctx context.Context, a *app, f *tailFlags) error {
	if err := (sink.Names{Stream: f.stream, Prefix: sink.LiveNames.Prefix}).Validate(); err != nil {
		return usageError{err}
	}
	var query sink.Query
	var ruleGlob, symbolGlob rules.Selector
	query.Rule, ruleGlob = nameOrGlob(f.rule)
	query.Symbol, symbolGlob = nameOrGlob(f.symbol)
	if f.since > 0 {
		query.Since = time.Now().Add(-f.since)
	}
	conn, err := f.nats.connect(a)
	if err != nil {
		return err
	}
	defer conn.Close()
	query.Started = func() { a.log.Info().Str("nats", conn.Address()).Str("stream", f.stream).Msg("following alerts") }

	w := output.NewAlerts(a.stdout, f.output.format(a))
	complaint := rate.Sometimes{Interval: time.Minute}
	err = conn.FollowStored(ctx, f.stream, query, func(m sink.Stored) error {
		got, err := alert.Parse(m.JSON)
		if err != nil {
			a.log.Warn().Err(err).Msg("skipping a message")
		} else if ruleGlob.Selects(got.Rule) && symbolGlob.Selects(got.Symbol) {
			if err := w.WriteStored(got, m.Time); err != nil {
				return err
			}
			if delay := m.Time.Sub(time.Unix(0, got.Time)); delay >= output.LateAfter && f.output.format(a) != output.Table { // where nothing else says so
				complaint.Do(func() {
					a.log.Warn().Stringer("id", got.ID).Str("late_by", clock.FormatAge(delay)).Msg("alerts were stored long after their ticks")
				})
			}
		}
		if m.More {
			return nil
		}
		return w.Flush()
	})
	if errors.Is(err, context.Canceled) { // the usual way to stop
		return w.Flush()
	}
	return err
}

// nameOrGlob tells a name, which the server can select, from a glob.
func nameOrGlob(s string) (name string, glob rules.Selector) {
	if strings.Contains(s, "*") {
		return "", rules.Selector{s}
	}
	return s, nil
}
