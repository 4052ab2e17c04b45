package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"ctwatch/internal/alert"
	"ctwatch/internal/demo"
	"ctwatch/internal/engine"
	"ctwatch/internal/feed"
	"ctwatch/internal/intake"
	"ctwatch/internal/live"
	"ctwatch/internal/market"
	"ctwatch/internal/rules"
	"ctwatch/internal/sink"
	"ctwatch/internal/sink/output"
	"ctwatch/internal/stream"
)

const (
	demoHistory = 5 * time.Minute  // of ticks, so that the dashboard does not open empty
	demoRecap   = 20 * time.Second // of that history's alerts are printed
)

type demoFlags struct {
	rules    *rulesFlags
	http     *httpFlags
	output   outputFlag
	duration time.Duration
}

func newDemoCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Watch a simulated market, with nothing else to install",
		Long: `Run everything in one process: a Kafka-protocol broker, NATS, a simulated market
with planted shapes, the engine and the dashboard. Nothing is kept afterwards.`,
		Example: `  ctwatch demo
  ctwatch demo --rules my-rules.yaml
  ctwatch demo --duration 10s --http off > alerts.jsonl`,
		Args: cobra.NoArgs,
	}
	f := &demoFlags{rules: addOptionalRulesFlags(cmd), http: addHTTPFlags(cmd), output: addOutputFlag(cmd)}
	addDurationFlag(cmd, &f.duration)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		// By default a closed terminal or pipe would kill, and leave the folder behind.
		signal.Ignore(syscall.SIGPIPE)
		ctx := cmd.Context()
		if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
			var stop context.CancelFunc
			ctx, stop = signal.NotifyContext(ctx, syscall.SIGHUP)
			defer stop()
		}
		dir, err := os.MkdirTemp("", "ctwatch-demo-")
		if err != nil {
			return fmt.Errorf("the demo needs a temporary folder: %w", err)
		}
		defer os.RemoveAll(dir)
		if err := runDemo(ctx, a, f, dir); ctx.Err() == nil && !errors.Is(err, syscall.EPIPE) {
			return err
		}
		return nil // a signal, or a reader that has seen enough, is the usual way to stop
	}
	return cmd
}

func runDemo(ctx context.Context, a *app, f *demoFlags, dir string) error {
	config, watcher, err := f.config(a, dir)
	if err != nil {
		return err
	}
	desk, err := demo.Open(ctx, dir, a.log)
	if err != nil {
		return err
	}
	defer desk.Close()
	config.Kafka, config.NATS = desk.Kafka, desk.NATS
	service, url, stopHTTP, err := serveLive(a, config, f.http)
	if err != nil {
		return err
	}
	defer stopHTTP()

	opened := time.Now()
	feeder := demo.Feeder{Market: market.New(market.Config{Start: opened.Add(-demoHistory)}), Producer: desk.Producer, Log: a.log}
	if err := feeder.Run(ctx, opened); err != nil {
		return err
	}
	history := feeder.Written

	ctx, stop := context.WithCancel(ctx)
	defer stop()
	group, running := errgroup.WithContext(ctx)
	group.Go(func() error { return feeder.Run(running, time.Time{}) })
	group.Go(func() error { return service.Run(running) })
	group.Go(func() error { service.WatchRules(running, watcher, nil, f.rules.compile); return nil })
	group.Go(func() error {
		for poll := time.Tick(10 * time.Millisecond); service.Status().Ticks < history; <-poll {
			if running.Err() != nil {
				return nil
			}
		}
		f.welcome(a, desk, url)
		if f.duration > 0 {
			defer time.AfterFunc(f.duration, stop).Stop()
		}
		return f.printAlerts(running, a, desk.NATS, opened.Add(-demoRecap))
	})
	if err := group.Wait(); ctx.Err() == nil {
		return err
	}
	a.log.Info().Uint64("ticks", service.Status().Ticks).Msg("stopped")
	return nil
}

// config loads the rules. The demo's own are written to dir, where they can be edited.
func (f *demoFlags) config(a *app, dir string) (c live.Config, watcher *rules.Watcher, err error) {
	if f.rules.path == "" {
		f.rules.path = filepath.Join(dir, "rules.yaml")
		if err := os.WriteFile(f.rules.path, market.Rules, 0o600); err != nil {
			return c, nil, err
		}
	}
	watcher = rules.NewWatcher(f.rules.path)
	loaded, err := watcher.Load()
	if err != nil {
		return c, nil, err
	}
	canonical, err := feed.Compile(feed.Options{})
	if err != nil {
		return c, nil, err
	}
	c = live.Config{
		Group:    stream.GroupConfig{ID: "demo", Topics: []string{demo.Topic}},
		Earliest: true, Intake: intake.Options{Format: canonical, Log: a.log}, Limits: engine.DefaultLimits,
		Names: sink.LiveNames, Storage: sink.Storage{MaxBytes: 32 << 20}, CheckpointInterval: live.DefaultCheckpointInterval,
		WarmUp: live.DefaultWarmUp,
	}
	c.Program, err = f.rules.compile(loaded)
	return c, watcher, err
}

func (f *demoFlags) welcome(a *app, desk *demo.Desk, url string) {
	fmt.Fprintf(a.stderr, "\nWatching a simulated market of %d symbols. Ctrl-C stops it.\n\n", market.DefaultSymbols)
	if url != "" {
		fmt.Fprintf(a.stderr, "  Dashboard  %s\n", url)
	}
	fmt.Fprintf(a.stderr, "  Rules      %s (reloaded when you save)\n", f.rules.path)
	fmt.Fprintf(a.stderr, "  Alerts     %s tail --nats %s\n", os.Args[0], desk.NATSURL)
	fmt.Fprintf(a.stderr, "  Report     %s replay --brokers %s --topic %s --rules %s --report report.html\n\n",
		os.Args[0], desk.Broker, demo.Topic, f.rules.path)
}

// printAlerts prints what comes back from NATS, as any subscriber would get it.
func (f *demoFlags) printAlerts(ctx context.Context, a *app, conn *sink.Conn, from time.Time) error {
	w := output.NewAlerts(a.stdout, f.output.format(a))
	return conn.Follow(ctx, sink.LiveNames.Stream, sink.Query{Since: from}, func(json []byte, _ bool) error {
		got, err := alert.Parse(json)
		if err != nil {
			a.log.Warn().Err(err).Msg("skipping a message")
			return nil
		} else if got.Time < from.UnixNano() {
			return nil
		}
		if err := w.Write(got); err != nil {
			return err
		}
		return w.Flush()
	})
}
