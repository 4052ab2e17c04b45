package metrics

import (
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"ctwatch/internal/tick"
)

// State is what the gauges show.
type State struct {
	Ready, NATSConnected      bool
	Rules, Unmatched          int
	Warming, Short            int // rules
	OtherRules, OtherSettings int // partitions of the group
	ReloadFailed              bool
	LastTick                  time.Time // zero before the first
	Partitions                []Partition
}

// Partition is the state of one assigned partition.
type Partition struct {
	Source          tick.Source
	Lag             int64
	Symbols         int
	Checkpointed    time.Time // when all that had been read was last known to be saved
	CheckpointBytes int
}

var (
	ready           = describe("ctwatch_ready", "1 while /readyz succeeds.")
	natsConnected   = describe("ctwatch_nats_connected", "1 while connected to NATS.")
	rules           = describe("ctwatch_rules", "Rules in force.")
	unmatched       = describe("ctwatch_rules_unmatched", "Rules that select none of this instance's symbols.")
	warming         = describe("ctwatch_rules_warming", "Rules whose windows are being filled from the topic.")
	short           = describe("ctwatch_rules_short", "Rules that lack the points or bars to fire for some symbol.")
	differing       = describe("ctwatch_partitions_differing", "Partitions of the group whose owner differs from this instance.", "in")
	reloadGood      = describe("ctwatch_rules_last_reload_successful", "0 while the rule files are bad and the old rules run.")
	lastTick        = describe("ctwatch_last_tick_timestamp_seconds", "When a tick last arrived, or 0.")
	partitions      = describe("ctwatch_partitions", "Partitions assigned to this instance.")
	lag             = describe("ctwatch_lag_records", "Records not yet read.", "topic", "partition")
	symbols         = describe("ctwatch_symbols", "Symbols held.", "topic", "partition")
	checkpointAge   = describe("ctwatch_checkpoint_age_seconds", "Time since all that had been read was last known to be saved.", "topic", "partition")
	checkpointBytes = describe("ctwatch_checkpoint_bytes", "Size of the latest checkpoint.", "topic", "partition")
)

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc(name, help, labels, nil)
}

// gauges reads the state when scraped, so a partition's series leave with it.
type gauges func() State

func (gauges) Describe(out chan<- *prometheus.Desc) {
	for _, d := range []*prometheus.Desc{ready, natsConnected, rules, unmatched, warming, short, differing, reloadGood, lastTick, partitions, lag, symbols, checkpointAge, checkpointBytes} {
		out <- d
	}
}

func (g gauges) Collect(out chan<- prometheus.Metric) {
	set := func(d *prometheus.Desc, value float64, labels ...string) {
		out <- prometheus.MustNewConstMetric(d, prometheus.GaugeValue, value, labels...)
	}
	number := map[bool]float64{true: 1}
	s := g()
	set(ready, number[s.Ready])
	set(natsConnected, number[s.NATSConnected])
	set(rules, float64(s.Rules))
	set(unmatched, float64(s.Unmatched))
	set(warming, float64(s.Warming))
	set(short, float64(s.Short))
	set(differing, float64(s.OtherRules), "rules")
	set(differing, float64(s.OtherSettings), "settings")
	set(reloadGood, number[!s.ReloadFailed])
	set(lastTick, float64(max(0, s.LastTick.UnixMilli()))/1000)
	set(partitions, float64(len(s.Partitions)))
	for _, p := range s.Partitions {
		labels := []string{p.Source.Topic, strconv.Itoa(p.Source.Partition)}
		set(lag, float64(p.Lag), labels...)
		set(symbols, float64(p.Symbols), labels...)
		set(checkpointAge, time.Since(p.Checkpointed).Seconds(), labels...)
		set(checkpointBytes, float64(p.CheckpointBytes), labels...)
	}
}
