// Package metrics defines every Prometheus metric of the live path. Users build
// boards and alarms on these names: add to them, never rename one. No metric
// has a label for the symbol.
package metrics

import (
	"runtime"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"ctwatch/internal/screen"
	"ctwatch/internal/tick"
)

// Incident is something that may have cost alerts or state, and that an
// operator should look into.
type Incident string

// The values of the label "cause" of ctwatch_incidents_total.
const (
	RetentionPassed   Incident = "retention_passed"
	TopicRecreated    Incident = "topic_recreated"
	LogTruncated      Incident = "log_truncated"
	CheckpointDamaged Incident = "checkpoint_damaged"
	StateLost         Incident = "state_lost"
	FenceMissing      Incident = "fence_missing"
	AlertsLost        Incident = "alerts_lost"
	SplitSymbol       Incident = "split_symbol"
)

// Operation is something that can fail and is tried again.
type Operation string

// The values of the label "operation" of ctwatch_errors_total.
const (
	Fetch      Operation = "fetch"
	Commit     Operation = "commit"
	Claim      Operation = "claim"
	Publish    Operation = "publish"
	Checkpoint Operation = "checkpoint"
)

// Metrics are those of one process.
type Metrics struct {
	Registry *prometheus.Registry

	Ticks           *prometheus.CounterVec // topic
	Rejects         *prometheus.CounterVec // topic, cause
	RecordsLost     *prometheus.CounterVec // topic
	Alerts          *prometheus.CounterVec // rule, kind
	Incidents       *prometheus.CounterVec // cause
	Errors          *prometheus.CounterVec // operation
	Reloads         *prometheus.CounterVec // result
	Screened        *prometheus.CounterVec // finding
	LateTicks       prometheus.Counter
	SymbolsExpired  prometheus.Counter
	ConditionErrors prometheus.Counter
	Rebalances      prometheus.Counter
	Checkpoints     prometheus.Counter
	Latency         prometheus.Histogram
}

// New registers the metrics. Gauges are read from state at each scrape.
func New(version string, topics []string, state func() State) *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), gauges(state))
	with := promauto.With(registry)
	vector := func(name, help string, labels ...string) *prometheus.CounterVec {
		return with.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	counter := func(name, help string) prometheus.Counter { return vector(name, help).WithLabelValues() }
	m := &Metrics{
		Registry:        registry,
		Ticks:           vector("ctwatch_ticks_total", "Ticks matched, including those read again after a restart.", "topic"),
		Rejects:         vector("ctwatch_rejects_total", "Records and ticks skipped.", "topic", "cause"),
		RecordsLost:     vector("ctwatch_records_lost_total", "Records that Kafka deleted before they were read.", "topic"),
		Alerts:          vector("ctwatch_alerts_total", "Alerts that NATS acknowledged.", "rule", "kind"),
		Incidents:       vector("ctwatch_incidents_total", "Events that may have cost alerts or state.", "cause"),
		Errors:          vector("ctwatch_errors_total", "Failed attempts, each of which is made again.", "operation"),
		Reloads:         vector("ctwatch_rule_reloads_total", "Attempts to reload the rules.", "result"),
		Screened:        vector("ctwatch_screened_ticks_total", "Ticks that stepped back in time, were sent again, jumped unconfirmed or set a clock back.", "finding"),
		LateTicks:       counter("ctwatch_late_ticks_total", "Ticks left out of bars for being older than the open bar."),
		SymbolsExpired:  counter("ctwatch_symbols_expired_total", "Symbols forgotten for being idle."),
		ConditionErrors: counter("ctwatch_condition_errors_total", "Matches dropped because their where condition failed to run."),
		Rebalances:      counter("ctwatch_rebalances_total", "Times that the group assigned partitions to this instance."),
		Checkpoints:     counter("ctwatch_checkpoints_total", "Checkpoints written."),
		Latency: with.NewHistogram(prometheus.HistogramOpts{
			Name: "ctwatch_alert_latency_seconds", Help: "Time from a record's timestamp until NATS acknowledged its alert.",
			Buckets: []float64{.001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 10, 60},
		}),
	}
	with.NewGauge(prometheus.GaugeOpts{
		Name: "ctwatch_build_info", Help: "Always 1.",
		ConstLabels: prometheus.Labels{"version": version, "goversion": runtime.Version()},
	}).Set(1)
	m.startAtZero(topics)
	return m
}

// CountScreened adds what a screen has newly found.
func (m *Metrics) CountScreened(c screen.Counts) {
	m.Screened.WithLabelValues("step_back").Add(float64(c.Back))
	m.Screened.WithLabelValues("resent").Add(float64(c.Resent))
	m.Screened.WithLabelValues("jump").Add(float64(c.Jumps))
	m.Screened.WithLabelValues("clock_set_back").Add(float64(c.Rewinds))
}

// AddTopic starts a topic's series at zero.
func (m *Metrics) AddTopic(topic string) {
	m.Ticks.WithLabelValues(topic)
	m.RecordsLost.WithLabelValues(topic)
	for _, cause := range tick.Causes {
		m.Rejects.WithLabelValues(topic, string(cause))
	}
}

// startAtZero creates the series of rare events: increase() cannot see the
// first event of a series that did not exist before it.
func (m *Metrics) startAtZero(topics []string) {
	for _, topic := range topics {
		m.AddTopic(topic)
	}
	for _, cause := range []Incident{RetentionPassed, TopicRecreated, LogTruncated, CheckpointDamaged, StateLost, FenceMissing, AlertsLost, SplitSymbol} {
		m.Incidents.WithLabelValues(string(cause))
	}
	for _, operation := range []Operation{Fetch, Commit, Claim, Publish, Checkpoint} {
		m.Errors.WithLabelValues(string(operation))
	}
	m.CountScreened(screen.Counts{})
	m.Reloads.WithLabelValues("success")
	m.Reloads.WithLabelValues("failure")
}
