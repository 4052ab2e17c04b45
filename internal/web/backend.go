package web

import (
	"context"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/prometheus/client_golang/prometheus"

	"ctwatch/internal/live"
	"ctwatch/internal/prices"
	"ctwatch/internal/screen"
	"ctwatch/internal/tick"
)

// Backend is the running engine as the server sees it. Its functions are called
// from many goroutines, and all that take no context must return at once.
type Backend struct {
	// Metrics is served at /metrics. The server adds its own to it.
	Metrics *prometheus.Registry
	// Ready says why the instance cannot do its work, or returns nil.
	Ready  func() error
	Status func() live.Status
	Rules  func() live.RuleSet

	// JetStream holds the alerts, in the stream named Stream. It need not be
	// connected yet, nor the stream exist.
	JetStream jetstream.JetStream
	Stream    string

	// Recent reads about the last so many records of the watched topics, for
	// previews. It must leave the live state and its counters alone.
	Recent func(ctx context.Context, records int) (tick.Reader, error)
	// Screen is the live run's, so that a preview drops the same ticks.
	Screen screen.Options
	// Prices reads the price path for a chart.
	Prices  func(context.Context, prices.Request) (*prices.Path, error)
	Waiting func(context.Context) (lists []*live.Waiting, partitions int)
}
