package main

import (
	"context"

	"github.com/spf13/cobra"

	"ctwatch/internal/alert"
	"ctwatch/internal/replay"
	"ctwatch/internal/rules"
	"ctwatch/internal/sink/output"
)

type replayFlags struct {
	input        *inputFlags
	rules        *rulesFlags
	limits       *limitFlags
	speed        *speedFlag
	output       outputFlag
	publish      *publishFlags
	report       *reportFlags
	closeLastBar bool
}

func newReplayCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "replay {FILE... | --brokers HOST:PORT --topic NAME} --rules PATH",
		Short: "Run rules over files or a recorded topic",
		Long: `Run rules over files, or over a topic up to its end as of now, with the engine
of ctwatch run. Files need no broker; - is standard input. A replay of a topic
joins no group and leaves the live state alone.`,
		Example: `  ctwatch replay trades.csv --rules rules.yaml
  ctwatch replay data/*.csv.gz --rules rules.yaml --report report.html
  ctwatch replay --brokers localhost:9092 --topic ticks --rules rules.yaml --from 2024-03-01 --to 2024-03-02
  ctwatch replay trades.csv --rules rules.yaml --speed 60 --publish --nats nats://localhost:4222`,
	}
	f := &replayFlags{
		input: addInputFlags(cmd), rules: addRulesFlags(cmd), limits: addLimitFlags(cmd), speed: addSpeedFlag(cmd),
		output: addOutputFlag(cmd), publish: addPublishFlags(cmd), report: addReportFlags(cmd),
	}
	cmd.Flags().BoolVar(&f.closeLastBar, "close-last-bar", false, "close the bars that are open at the end of the input, as for an evening scan")
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return runReplay(cmd.Context(), a, f, args) }
	return cmd
}

func (f *replayFlags) options(a *app) (o replay.Options, err error) {
	if err := f.speed.check(); err != nil {
		return o, err
	}
	if err := f.publish.check(a); err != nil {
		return o, err
	}
	o.Limits, err = f.limits.limits(f.input.feed)
	if err != nil {
		return o, err
	}
	o.Strict, o.CloseLastBars = f.input.strict, f.closeLastBar
	o.Program, err = f.rules.load()
	return o, err
}

func runReplay(ctx context.Context, a *app, f *replayFlags, args []string) error {
	options, err := f.options(a)
	if err != nil {
		return err
	}
	r, err := f.input.open(ctx, a, args)
	if err != nil {
		return err
	}
	defer r.Close()
	page, err := f.report.start(&options, append([]string{f.rules.path}, r.paths...))
	if err != nil {
		return err
	}
	if page != nil {
		defer page.close()
		options.Recorder = page
	}
	options.Emit = printAlerts(output.NewAlerts(r.bar.beside(a.stdout), f.output.format(a)), options.Program.Rules())
	disconnect, err := f.publish.connect(ctx, a, &options)
	if err != nil {
		return err
	}
	defer disconnect()

	result, err := replay.Run(ctx, f.speed.pace(r), options)
	if result.Ticks == 0 {
		r.summarize()
		return err
	}
	if err == nil {
		err = options.Emit(ctx, nil) // CSV without alerts still has its header
	}
	r.summarize(append(result.Warnings(), result.Totals())...)
	if err != nil || page == nil {
		return err
	}
	zone, _ := f.input.feed.location() // the input has checked it
	return page.write(ctx, a, r.name, zone, append(r.notes(), result.Warnings()...))
}

func printAlerts(w *output.Alerts, of []*rules.Rule) func(context.Context, []alert.Alert) error {
	var names []string
	for _, rule := range of {
		names = append(names, rule.Name)
	}
	w.ExpectRules(names)
	return func(_ context.Context, alerts []alert.Alert) error {
		for i := range alerts {
			if err := w.Write(&alerts[i]); err != nil {
				return err
			}
		}
		return w.Flush()
	}
}
