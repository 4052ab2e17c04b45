package web

import (
	"context"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/prometheus/client_golang/prometheus"

	"ctwatch/internal/rules"
	"ctwatch/internal/tick"
)

// Backend is the running engine as the server sees it. Its functions are called
// from many goroutines, and all but Recent must return at once.
type Backend struct {
	// Metrics is served at /metrics. The server adds its own to it.
	Metrics *prometheus.Registry
	// Ready says why the instance cannot do its work, or returns nil.
	Ready  func() error
	Status func() Status
	Rules  func() RuleSet

	// JetStream holds the alerts, in the stream named Stream. It need not be
	// connected yet, nor the stream exist.
	JetStream jetstream.JetStream
	Stream    string

	// Recent reads about the last so many records of the watched topics, for
	// previews. It must leave the live state and its counters alone.
	Recent func(ctx context.Context, records int) (tick.Reader, error)
}

// Status is what one instance knows of its own work.
type Status struct {
	Version    string
	Group      string
	Topics     []string
	Partitions int    // assigned to this instance
	Symbols    int    // held now
	Ticks      uint64 // since the process started
	Rejected   uint64 // likewise
	Lag        int64  // records not yet read, over the assigned partitions
	// LastTick is when a tick last arrived, by the wall clock; zero before the first.
	LastTick time.Time
}

// RuleSet is the rules in force and how the last attempt to replace them went.
type RuleSet struct {
	Rules     []*rules.Rule
	Loaded    time.Time // when Rules took effect
	Reloaded  time.Time // of the last attempt, good or bad; zero before the first
	Failure   error     // of that attempt
	Unmatched []string  // the rules that select none of the symbols held
}
