package main

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"ctwatch/bench/results"
	"ctwatch/internal/text"
)

// trial is one contender on one input.
type trial struct {
	name, table, who, what string
	run                    measure
}

// measure runs a trial once.
type measure func(ctx context.Context, a *attempt) (results.Sample, error)

const (
	standardTable = "The standard workload from Kafka"
	casesTable    = "Other workloads from Kafka"
	latencyTable  = "From produce to subscriber, at 100,000 ticks a second"
	replayTable   = "File replay"
	engineTable   = "The engine alone"

	flinkScan = "Flink, process function"
	flinkCEP  = "Flink CEP"
)

// trials puts those that are compared next to each other.
var trials = []trial{
	{"ctwatch-1", standardTable, "ctwatch", "1 rule", drainCtwatch(standardTopic, standardRules(1))},
	{"flink-1", standardTable, flinkScan, "1 rule", drainFlink("scan", standardRules(1))},
	{"ctwatch-100", standardTable, "ctwatch", "100 rules", drainCtwatch(standardTopic, standardRules(100))},
	{"flink-100", standardTable, flinkScan, "100 rules", drainFlink("scan", standardRules(100))},
	{"ctwatch-1000", standardTable, "ctwatch", "1,000 rules", drainCtwatch(standardTopic, standardRules(1000))},
	{"flink-1000", standardTable, flinkScan, "1,000 rules", drainFlink("scan", standardRules(1000))},
	{"ctwatch-10000", standardTable, "ctwatch", "10,000 rules", drainCtwatch(standardTopic, standardRules(10_000))},
	{"ctwatch-exact", standardTable, "ctwatch", "1 exact rule", drainCtwatch(standardTopic, exactRule)},
	{"flink-cep", standardTable, flinkCEP, "1 exact rule", drainFlink("cep", exactRule)},
	{"fetch-only", standardTable, "fetch and decompress", "no matching", drainLimit},
	{"plain-consumer", standardTable, "plain consumer", "no matching", drainPlain},

	{"real-prices", casesTable, "ctwatch", "1,000 rules, real prices", drainCtwatch(realTopic, standardRules(1000))},
	{"shapes", casesTable, "ctwatch", "every built-in shape, random walks", drainCtwatch(standardTopic, shapeRules)},
	{"real-shapes", casesTable, "ctwatch", "every built-in shape, real prices", drainCtwatch(realTopic, shapeRules)},
	{"alert-heavy", casesTable, "ctwatch", "10 rules of 9 points, random walks", drainCtwatch(standardTopic, heavyRules)},

	{"latency-relay", latencyTable, "bare relay", "the ticks that raise alerts", timeDelivery(startRelay, false)},
	{"latency-ctwatch", latencyTable, "ctwatch", "1,000 rules", timeDelivery(startAlerting, true)},

	{"replay-1", replayTable, "ctwatch", "1 rule, one core", replayFile(1, 1)},
	{"replay-1000", replayTable, "ctwatch", "1,000 rules, one core", replayFile(1000, 1)},
	{"replay-two-cores", replayTable, "ctwatch", "1,000 rules, two cores", replayFile(1000, 2)},

	{"index-1000", engineTable, "ctwatch", "1,000 rules", goBenchmark("BenchmarkIndexAgainstScan/rules=1000")},
	{"index-10000", engineTable, "ctwatch", "10,000 rules", goBenchmark("BenchmarkIndexAgainstScan/rules=10000")},
	{"symbol-memory", engineTable, "ctwatch", "100,000 symbols, 1,000 rules", goBenchmark("BenchmarkMemoryPerSymbol")},
}

// row is a comparison, and the section that selects it.
type row struct {
	section string
	results.Comparison
}

func ratio(section, title string, metric results.Metric, over, under string) row {
	return row{section, results.Comparison{
		Title: title, Over: results.Figure{Trial: over, Metric: metric}, Under: results.Figure{Trial: under, Metric: metric},
	}}
}

func indexAgainstScan(title, trial string) row {
	r := ratio("index", title, results.ScanPerTick, trial, trial)
	r.Under.Metric = results.IndexPerTick
	return r
}

func (r row) atLeast(target float64) row { r.AtLeast = target; return r }
func (r row) atMost(target float64) row  { r.AtMost = target; return r }

var rows = []row{
	ratio("flink", "ticks per CPU-second against Flink's process function, 1 rule", results.TicksPerCPUSecond, "ctwatch-1", "flink-1").atLeast(5),
	ratio("flink", "ticks per CPU-second against Flink's process function, 1,000 rules", results.TicksPerCPUSecond, "ctwatch-1000", "flink-1000").atLeast(50),
	ratio("plain", "ticks per CPU-second with 1,000 rules against the plain consumer", results.TicksPerCPUSecond, "ctwatch-1000", "plain-consumer").atLeast(5),
	ratio("limit", "CPU per tick with 1,000 rules against the limit", results.CPUPerTick, "ctwatch-1000", "fetch-only").atMost(5),
	ratio("replay", "CPU per tick in a file replay, 1,000 rules against 1", results.CPUPerTick, "replay-1000", "replay-1").atMost(2),
	indexAgainstScan("index against scan, 1,000 rules", "index-1000").atLeast(500),
	indexAgainstScan("index against scan, 10,000 rules", "index-10000").atLeast(1000),
	ratio("latency", "p99 from produce to subscriber against the relay's", results.P99, "latency-ctwatch", "latency-relay").atMost(2),
	ratio("replay", "file replay, two cores against one, with the same output", results.TicksPerSecond, "replay-two-cores", "replay-1000").atLeast(1.6),
	ratio("flink", "resident memory against Flink, 1,000 rules", results.Resident, "ctwatch-1000", "flink-1000").atMost(0.1),
	{"memory", results.Comparison{
		Title: "bytes per symbol and sampling, at 100,000 symbols and 1,000 rules",
		Over:  results.Figure{Trial: "symbol-memory", Metric: results.BytesPerSymbol}, AtMost: 2048,
	}},

	ratio("flink-more", "ticks per CPU-second against Flink's process function, 100 rules", results.TicksPerCPUSecond, "ctwatch-100", "flink-100"),
	ratio("flink-more", "ticks per CPU-second against Flink CEP, 1 exact rule", results.TicksPerCPUSecond, "ctwatch-exact", "flink-cep"),
	ratio("rules", "CPU per tick, 100 rules against 1", results.CPUPerTick, "ctwatch-100", "ctwatch-1"),
	ratio("rules", "CPU per tick, 1,000 rules against 1", results.CPUPerTick, "ctwatch-1000", "ctwatch-1"),
	ratio("rules", "CPU per tick, 10,000 rules against 1", results.CPUPerTick, "ctwatch-10000", "ctwatch-1"),
	ratio("cases", "CPU per tick with 1,000 rules, real prices against random walks", results.CPUPerTick, "real-prices", "ctwatch-1000"),
	ratio("cases", "CPU per tick on random walks, the built-in shapes against 1,000 rules", results.CPUPerTick, "shapes", "ctwatch-1000"),
	ratio("cases", "CPU per tick on real prices, the built-in shapes against 1,000 rules", results.CPUPerTick, "real-shapes", "real-prices"),
	ratio("cases", "CPU per tick, the alert-heavy case against 1,000 rules", results.CPUPerTick, "alert-heavy", "ctwatch-1000"),
}

const agreementSection = "agreement"

// plan is what one run does.
type plan struct {
	agreement   bool
	trials      []trial
	comparisons []results.Comparison
}

// sections returns the sections' names in order, and the trials of each.
func sections() (names []string, members map[string][]string) {
	members = map[string][]string{}
	for _, r := range rows {
		if members[r.section] == nil {
			names = append(names, r.section)
		}
		for _, name := range []string{r.Over.Trial, r.Under.Trial} {
			if name != "" && !slices.Contains(members[r.section], name) {
				members[r.section] = append(members[r.section], name)
			}
		}
	}
	return append(names, agreementSection), members
}

func listSections(w io.Writer) {
	names, members := sections()
	for _, name := range names {
		fmt.Fprintln(w, strings.TrimSpace(fmt.Sprintf("%-11s %s", name, strings.Join(members[name], ", "))))
	}
}

// choose plans the named sections and trials, or all if none is named. It
// takes in every comparison that their trials allow.
func choose(only string) (*plan, error) {
	names, members := sections()
	if only != "" {
		names = strings.Split(only, ",")
	}
	wanted := map[string]bool{"": true} // a comparison of one figure has no second trial
	for _, name := range names {
		isTrial := slices.ContainsFunc(trials, func(t trial) bool { return t.name == name })
		if !isTrial && members[name] == nil && name != agreementSection {
			return nil, fmt.Errorf("no section or trial is called %s; --list names them", text.Excerpt(name))
		}
		wanted[name] = true
		for _, member := range members[name] {
			wanted[member] = true
		}
	}
	p := &plan{agreement: wanted[agreementSection]}
	for _, t := range trials {
		if wanted[t.name] {
			p.trials = append(p.trials, t)
		}
	}
	for _, r := range rows {
		if wanted[r.Over.Trial] && wanted[r.Under.Trial] {
			p.comparisons = append(p.comparisons, r.Comparison)
		}
	}
	return p, nil
}
