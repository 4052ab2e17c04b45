package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"sync"
	"syscall"

	"github.com/spf13/cobra"

	"ctwatch/internal/checkpoint"
	"ctwatch/internal/intake"
	"ctwatch/internal/live"
	"ctwatch/internal/notify"
	"ctwatch/internal/prices"
	"ctwatch/internal/recorded"
	"ctwatch/internal/rules"
	"ctwatch/internal/stream"
	"ctwatch/internal/tick"
	"ctwatch/internal/web"
)

func newRunCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run --brokers HOST:PORT --topic NAME --rules PATH",
		Short: "Match live ticks from Kafka and publish alerts to NATS",
		Long: `Match live ticks from Kafka and publish each alert, exactly once, to NATS JetStream.

Without --nats it starts its own NATS server, stored under --data-dir. To share
the work, start more instances with the same --group and the same NATS. The
rules are reloaded when their files change, and on SIGHUP.`,
		Example: `  ctwatch run --brokers localhost:9092 --topic ticks --rules rules.yaml
  ctwatch run --brokers kafka:9092 --topic trades,quotes --group desk --rules rules/ --nats nats://nats:4222`,
		Args: cobra.NoArgs,
	}
	f := addRunFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		err := run(cmd.Context(), a, f)
		if _, unknown := errors.AsType[*stream.UnknownTopicError](err); unknown {
			return fmt.Errorf("%w; if it is yet to be created, use --wait-for-topic", err)
		} else if errors.Is(err, checkpoint.ErrOtherGroup) {
			return fmt.Errorf("%w; give this one its own --stream and --subject-prefix, or go on from where the other stopped with --take-over", err)
		}
		return err
	}
	return cmd
}

func run(ctx context.Context, a *app, f *runFlags) error {
	// Asked for first, since a SIGHUP that nobody takes ends the process.
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)

	watcher := rules.NewWatcher(f.rules.path)
	config, err := f.config(a, watcher)
	if err != nil {
		return err
	}
	receivers, err := f.notify.receivers(a)
	if err != nil {
		return err
	}
	config.Kafka, err = f.kafka.dial(ctx, a)
	if err != nil {
		return err
	}
	defer config.Kafka.Close()
	config.Group.Topics = f.kafka.topics
	conn, closeNATS, err := f.openNATS(ctx, a)
	if err != nil {
		return err
	}
	defer closeNATS()
	config.NATS = conn
	service, url, stopHTTP, err := serveLive(a, config, f.http)
	if err != nil {
		return err
	}
	defer stopHTTP()
	linkTo(receivers, url)
	defer notify.Start(notify.Config{NATS: conn, Stream: config.Names.Stream, Receivers: receivers, Metrics: service.Metrics(), Log: a.log})()

	ctx, stop := context.WithCancel(ctx)
	var watching sync.WaitGroup
	defer watching.Wait()
	defer stop()
	watching.Go(func() { service.WatchRules(ctx, watcher, hangups, f.rules.compile) })
	if err := service.Run(ctx); err != nil {
		return err
	}
	status := service.Status()
	a.log.Info().Uint64("ticks", status.Ticks).Uint64("rejected", status.Rejected).Msg("stopped")
	return nil
}

// serveLive makes the live service and serves its dashboard, health and
// metrics at url. The caller runs the service, and then calls stop.
func serveLive(a *app, config live.Config, http *httpFlags) (service *live.Service, url string, stop func(), err error) {
	config.Version, _, _ = strings.Cut(versionLine(), " ")
	config.Log = a.log
	service = live.New(config)
	url, stop, err = http.serve(a, web.Backend{
		Metrics:   service.Metrics(),
		Ready:     service.Ready,
		Status:    service.Status,
		Rules:     service.Rules,
		JetStream: config.NATS.JetStream,
		Stream:    config.Names.Stream,
		Screen:    config.Limits.Screen,
		Prices:    prices.NewReader(config.Kafka, config.Intake, config.Limits.Screen).Read,
		Waiting:   service.Waiting,
		Recent: func(ctx context.Context, records int) (tick.Reader, error) {
			quiet := intake.New(intake.Options{Format: config.Intake.Format, MaxFuture: config.Intake.MaxFuture})
			reader, err := recorded.Open(ctx, config.Kafka, quiet, recorded.Options{Topics: config.Group.Topics, Last: int64(records)})
			if err != nil {
				return nil, err
			}
			return reader, nil
		},
	})
	return service, url, stop, err
}
