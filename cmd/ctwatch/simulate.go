package main

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"ctwatch/internal/clock"
	"ctwatch/internal/demo"
	"ctwatch/internal/market"
)

type simulateFlags struct {
	target   *targetFlags
	market   market.Config
	duration time.Duration
}

func newSimulateCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "simulate --brokers HOST:PORT --topic NAME",
		Short: "Write the demo's simulated market to a Kafka topic",
		Long: `Write the demo's simulated market to a Kafka topic, in real time, as canonical
JSON keyed by symbol. Every symbol starts with SIM-. A topic that does not exist
is created.`,
		Example: `  ctwatch simulate --brokers localhost:9092 --topic ticks
  ctwatch simulate --brokers localhost:9092 --topic ticks --market-symbols 5000 --market-rate 100000 --duration 1m`,
		Args: cobra.NoArgs,
	}
	f, flags := &simulateFlags{target: addTargetFlags(cmd)}, cmd.Flags()
	flags.IntVar(&f.market.Symbols, "market-symbols", market.DefaultSymbols, "`number` of symbols")
	flags.Float64Var(&f.market.Rate, "market-rate", market.DefaultRate, "`ticks` a second, of all symbols together")
	flags.Uint64Var(&f.market.Seed, "market-seed", 0, "`number` that decides the prices")
	addDurationFlag(cmd, &f.duration)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return simulate(cmd.Context(), a, f) }
	return cmd
}

func simulate(ctx context.Context, a *app, f *simulateFlags) error {
	if err := f.check(a); err != nil {
		return err
	}
	client, err := f.target.kafka.dial(ctx, a)
	if err != nil {
		return err
	}
	defer client.Close()
	producer, err := f.target.producer(ctx, a, client)
	if err != nil {
		return err
	}
	defer producer.Close()

	f.market.Start = time.Now()
	var until time.Time
	if f.duration > 0 {
		until = f.market.Start.Add(f.duration)
	}
	a.log.Info().Str("topic", f.target.topic()).Int("symbols", f.market.Symbols).Float64("rate", f.market.Rate).Msg("the market is open")
	feeder := demo.Feeder{Market: market.New(f.market), Producer: producer, Log: a.log}
	if err := feeder.Run(ctx, until); err != nil && ctx.Err() == nil { // a signal is the usual way to stop
		return err
	}
	if err := f.target.flush(ctx, producer); err != nil {
		return fmt.Errorf("writing the last ticks: %w", err)
	}
	a.log.Info().Uint64("ticks", feeder.Written).Msg("stopped")
	return nil
}

func (f *simulateFlags) check(a *app) error {
	switch {
	case f.market.Symbols < 1 || f.market.Symbols > 1_000_000:
		return usagef("--market-symbols is between 1 and 1000000")
	case !(f.market.Rate >= 0.1 && f.market.Rate <= 10_000_000):
		return usagef("--market-rate is between 0.1 and 10000000")
	}
	return f.target.check(a)
}

func addDurationFlag(cmd *cobra.Command, d *time.Duration) {
	cmd.Flags().Var(clock.Flag(d, 0), "duration", "stop after this long (default: when interrupted)")
}
