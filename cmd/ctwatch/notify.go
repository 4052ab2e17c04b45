package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/spf13/cobra"

	"ctwatch/internal/notify"
	"ctwatch/internal/sink"
	"ctwatch/internal/text"
	"ctwatch/internal/yamlfile"
)

func newNotifyCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "notify",
		Short: "Deliver alerts to webhooks, Slack and Alertmanager",
		Long: `Deliver the alerts in NATS to webhooks, Slack and Alertmanager, each at least once.

A new receiver starts with new alerts, and afterwards goes on where it stopped.
Several named receivers, with filters, go under notify: in the settings.
ctwatch run takes the same flags and settings, and then delivers by itself.`,
		Example: `  ctwatch notify --slack-url-file slack.txt --dashboard-url https://ctwatch.example.com
  ctwatch notify --nats nats://nats:4222 --config ctwatch.yaml`,
		Args: cobra.NoArgs,
	}
	f, nats := addNotifyFlags(cmd), addNATSFlags(cmd)
	var stream string
	addStreamFlag(cmd, &stream)
	listen := cmd.Flags().String("metrics-listen", "", "`address` at which to serve /metrics, /healthz and /readyz (default: none)")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return deliver(cmd.Context(), a, f, nats, stream, *listen) }
	cmd.AddCommand(newNotifyTestCommand(a))
	return cmd
}

func deliver(ctx context.Context, a *app, f *notifyFlags, nats *natsFlags, stream, listen string) error {
	if err := (sink.Names{Stream: stream, Prefix: sink.LiveNames.Prefix}).Validate(); err != nil {
		return usageError{err}
	}
	receivers, err := f.someReceivers(a)
	if err != nil {
		return err
	}
	config, err := nats.config(a)
	if err != nil {
		return err
	}
	config.Wait = true
	conn, err := sink.Connect(config)
	if err != nil {
		return err
	}
	defer conn.Close()
	registry := prometheus.NewRegistry()
	if listen != "" {
		stop, err := serveMetrics(a, listen, registry, conn.Err)
		if err != nil {
			return err
		}
		defer stop()
	}
	defer notify.Start(notify.Config{NATS: conn, Stream: stream, Receivers: receivers, Metrics: registry, Log: a.log})()
	select {
	case <-ctx.Done():
		return nil
	case <-conn.Ended():
		return conn.Err()
	}
}

// serveMetrics serves what needs no token in ctwatch run either.
func serveMetrics(a *app, address string, registry *prometheus.Registry, ready func() error) (stop func(), err error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("--metrics-listen: %w", err)
	}
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 16}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if err := ready(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ready")
	})
	server := &http.Server{Handler: mux, ReadTimeout: 10 * time.Second, WriteTimeout: 30 * time.Second, IdleTimeout: 2 * time.Minute}
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			a.log.Error().Err(err).Msg("the HTTP server stopped")
		}
	}()
	a.log.Info().Str("url", "http://"+listener.Addr().String()).Msg("serving HTTP")
	return func() { _ = server.Close() }, nil
}

func newNotifyTestCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "test [RECEIVER...]",
		Short: "Send a made-up alert to each receiver, or to those named",
		Example: `  ctwatch notify test --slack-url-file slack.txt
  ctwatch notify test --config ctwatch.yaml crypto-desk`,
	}
	f := addNotifyFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, wanted []string) error {
		receivers, err := f.someReceivers(a)
		if err != nil {
			return err
		}
		var names []string
		for _, r := range receivers {
			names = append(names, r.Name)
		}
		for _, name := range wanted {
			if !slices.Contains(names, name) {
				return usagef("there is no receiver %s%s", text.Excerpt(name), yamlfile.Hint(name, names))
			}
		}
		var failures []error
		for _, r := range receivers {
			if len(wanted) > 0 && !slices.Contains(wanted, r.Name) {
				continue
			}
			if err := r.Test(cmd.Context()); err != nil {
				failures = append(failures, fmt.Errorf("%s: %w", r.Name, err))
			} else {
				fmt.Fprintf(a.stdout, "%s: sent\n", r.Name)
			}
		}
		return errors.Join(failures...)
	}
	return cmd
}
