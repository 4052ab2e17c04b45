package main

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"ctwatch/bench/results"
	"ctwatch/bench/workload"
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
	deskTable     = "The desk workload from Kafka"
	standardTable = "The standard workload from Kafka"
	casesTable    = "Other workloads from Kafka"
	latencyTable  = "From produce to subscriber, at 100,000 ticks a second"
	replayTable   = "File replay"
	engineTable   = "The engine alone"

	flinkDesk = "Flink, desk job"
	flinkScan = "Flink, process function"
	flinkCEP  = "Flink CEP"
	fetchOnly = "fetch and decompress"

	enginePackage = "internal/engine"
)

var deskBacklog = deskTopic(workload.Symbols)

// trials puts those that are compared next to each other.
var trials = []trial{
	{"desk-1000", deskTable, "ctwatch", "1,000 rules", drainCtwatch(deskBacklog, deskRules(1000))},
	{"desk-flink", deskTable, flinkDesk, "1,000 rules", drainFlink("desk", deskBacklog, deskRules(1000))},
	{"desk-10000", deskTable, "ctwatch", "10,000 rules", drainCtwatch(deskBacklog, deskRules(10_000))},
	{"desk-fetch-only", deskTable, fetchOnly, "no matching", drainLimit(deskBacklog)},

	{"desk-embedded", casesTable, "ctwatch with NATS embedded", "1,000 desk rules", drainEmbedded(deskBacklog, deskRules(1000))},
	{"desk-real", casesTable, "ctwatch", "1,000 desk rules, real prices", drainCtwatch(realTopic, deskRules(1000))},
	{"desk-tenfold", casesTable, "ctwatch", "10,000 desk rules, 10,000 symbols", drainCtwatch(deskTopic(10*workload.Symbols), deskRules(10_000))},
	{"small-batches", casesTable, "ctwatch", "1,000 desk rules, batches of 1 to 10", drainCtwatch(smallBatchTopic, deskRules(1000))},
	{"small-fetch-only", casesTable, fetchOnly, "batches of 1 to 10", drainLimit(smallBatchTopic)},
	{"alert-heavy", casesTable, "ctwatch", "10 rules of 9 points, random walks", drainCtwatch(standardTopic, heavyRules)},

	{"ctwatch-1", standardTable, "ctwatch", "1 rule", drainCtwatch(standardTopic, standardRules(1))},
	{"flink-1", standardTable, flinkScan, "1 rule", drainFlink("scan", standardTopic, standardRules(1))},
	{"ctwatch-1000", standardTable, "ctwatch", "1,000 rules", drainCtwatch(standardTopic, standardRules(1000))},
	{"flink-1000", standardTable, flinkScan, "1,000 rules", drainFlink("scan", standardTopic, standardRules(1000))},
	{"ctwatch-10000", standardTable, "ctwatch", "10,000 rules", drainCtwatch(standardTopic, standardRules(10_000))},
	{"ctwatch-exact", standardTable, "ctwatch", "1 exact rule", drainCtwatch(standardTopic, exactRule)},
	{"flink-cep", standardTable, flinkCEP, "1 exact rule", drainFlink("cep", standardTopic, exactRule)},
	{"fetch-only", standardTable, fetchOnly, "no matching", drainLimit(standardTopic)},
	{"plain-consumer", standardTable, "plain consumer", "no matching", drainPlain},

	{"latency-relay", latencyTable, "bare relay", "the ticks that raise alerts", timeDelivery(startRelay, false)},
	{"latency-ctwatch", latencyTable, "ctwatch", "1,000 rules", timeDelivery(startAlerting, true)},

	{"replay-desk-10000", replayTable, "ctwatch", "desk file, 10,000 desk rules", replayFile(deskFile, deskRules(10_000), 1)},
	{"replay-desk-1000", replayTable, "ctwatch", "desk file, 1,000 desk rules", replayFile(deskFile, deskRules(1000), 1)},
	{"replay-desk-base", replayTable, "ctwatch", "desk file, 1 standard rule", replayFile(deskFile, standardRules(1), 1)},
	{"replay-shapes", replayTable, "ctwatch", "desk file, 1,000 shapes over 200 pivot sizes", replayFile(deskFile, shapeRules, 1)},
	{"replay-conditions", replayTable, "ctwatch", "desk file, 1,000 rules of 9 points with a where", replayFile(deskFile, conditionRules, 1)},
	{"replay-1", replayTable, "ctwatch", "standard file, 1 rule", replayFile(standardFile, standardRules(1), 1)},
	{"replay-1000", replayTable, "ctwatch", "standard file, 1,000 rules", replayFile(standardFile, standardRules(1000), 1)},
	{"replay-two-cores", replayTable, "ctwatch", "standard file, 1,000 rules, two cores", replayFile(standardFile, standardRules(1000), 2)},

	{"desk-distance", engineTable, "ctwatch and z-normalised distance", "1,000 desk rules", goBenchmark("bench/recall", "BenchmarkAgainstDistance")},
	{"desk-symbol-memory", engineTable, "ctwatch", "100,000 symbols, desk rules", once(goBenchmark(enginePackage, "BenchmarkDeskMemoryPerSymbol"))},
	{"index-1000", engineTable, "ctwatch", "1,000 standard rules", goBenchmark(enginePackage, "BenchmarkIndexAgainstScan/rules=1000")},
	{"index-10000", engineTable, "ctwatch", "10,000 standard rules", goBenchmark(enginePackage, "BenchmarkIndexAgainstScan/rules=10000")},
	{"symbol-memory", engineTable, "ctwatch", "100,000 symbols, 1,000 standard rules", once(goBenchmark(enginePackage, "BenchmarkMemoryPerSymbol"))},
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

// ratioWithin compares two figures of one trial.
func ratioWithin(section, title, trial string, over, under results.Metric) row {
	r := ratio(section, title, over, trial, trial)
	r.Under.Metric = under
	return r
}

func figure(section, title string, metric results.Metric, trial string) row {
	return row{section, results.Comparison{Title: title, Over: results.Figure{Trial: trial, Metric: metric}}}
}

func (r row) atLeast(target float64) row { r.AtLeast = target; return r }
func (r row) atMost(target float64) row  { r.AtMost = target; return r }

var rows = []row{
	ratio("desk-replay", "CPU per tick in a file replay, 1,000 desk rules against 1 standard rule", results.CPUPerTick, "replay-desk-1000", "replay-desk-base").atMost(2),
	ratio("desk-replay", "CPU per tick in a file replay, 10,000 desk rules against 1 standard rule", results.CPUPerTick, "replay-desk-10000", "replay-desk-base").atMost(4),
	ratio("desk-replay", "CPU per tick in a file replay, 1,000 shapes over 200 pivot sizes against 1 standard rule", results.CPUPerTick, "replay-shapes", "replay-desk-base").atMost(3),
	ratio("desk-replay", "CPU per tick in a file replay, 1,000 rules with a where against 1 standard rule", results.CPUPerTick, "replay-conditions", "replay-desk-base").atMost(3),
	ratio("desk", "CPU per tick with 1,000 desk rules against the limit", results.CPUPerTick, "desk-1000", "desk-fetch-only").atMost(4),
	ratio("desk", "ticks per CPU-second with 1,000 desk rules against Flink's desk job", results.TicksPerCPUSecond, "desk-1000", "desk-flink").atLeast(10),
	ratioWithin("distance", "the engine with 1,000 desk rules against z-normalised distance at 26 lengths", "desk-distance", results.DistancePerTick, results.EnginePerTick).atLeast(100),
	ratio("batches", "CPU per tick with 1,000 desk rules against the limit, on batches of 1 to 10 records", results.CPUPerTick, "small-batches", "small-fetch-only").atMost(2),
	figure("memory", "bytes per symbol with ten scales, at 100,000 symbols", results.BytesPerSymbol, "desk-symbol-memory").atMost(4096),
	ratioWithin("alerts", "all of ctwatch's CPU against NATS's, in the alert-heavy case", "alert-heavy", results.CPUPerTick, results.NATSPerTick).atMost(0.3),

	ratio("flink", "ticks per CPU-second against Flink's process function, 1 standard rule", results.TicksPerCPUSecond, "ctwatch-1", "flink-1").atLeast(5),
	ratio("flink", "ticks per CPU-second against Flink's process function, 1,000 standard rules", results.TicksPerCPUSecond, "ctwatch-1000", "flink-1000").atLeast(50),
	ratio("plain", "ticks per CPU-second with 1,000 standard rules against the plain consumer", results.TicksPerCPUSecond, "ctwatch-1000", "plain-consumer").atLeast(5),
	ratio("limit", "CPU per tick with 1,000 standard rules against the limit", results.CPUPerTick, "ctwatch-1000", "fetch-only").atMost(5),
	ratio("replay", "CPU per tick in a file replay, 1,000 standard rules against 1", results.CPUPerTick, "replay-1000", "replay-1").atMost(2),
	ratioWithin("index", "index against scan, 1,000 standard rules", "index-1000", results.ScanPerTick, results.IndexPerTick).atLeast(500),
	ratioWithin("index", "index against scan, 10,000 standard rules", "index-10000", results.ScanPerTick, results.IndexPerTick).atLeast(1000),
	ratio("latency", "p99 from produce to subscriber against the relay's", results.P99, "latency-ctwatch", "latency-relay").atMost(2),
	ratio("replay", "file replay, two cores against one, with the same output", results.TicksPerSecond, "replay-two-cores", "replay-1000").atLeast(1.6),
	figure("memory", "bytes per symbol and sampling, at 100,000 symbols and 1,000 standard rules", results.BytesPerSymbol, "symbol-memory").atMost(2048),

	figure("memory", "resident MiB with 1,000 desk rules, NATS apart", results.Resident, "desk-1000"),
	figure("memory", "resident MiB with 1,000 desk rules, NATS embedded", results.Resident, "desk-embedded"),
	ratio("cases", "CPU per tick with 1,000 desk rules, real prices against random walks", results.CPUPerTick, "desk-real", "desk-1000"),
	ratio("cases", "CPU per tick with desk rules, ten times the symbols and the rules against 1,000 of each", results.CPUPerTick, "desk-tenfold", "desk-1000"),
	ratio("rules", "CPU per tick, 10,000 desk rules against 1,000", results.CPUPerTick, "desk-10000", "desk-1000"),
	ratio("rules", "CPU per tick, 1,000 standard rules against 1", results.CPUPerTick, "ctwatch-1000", "ctwatch-1"),
	ratio("rules", "CPU per tick, 10,000 standard rules against 1", results.CPUPerTick, "ctwatch-10000", "ctwatch-1"),
	ratio("flink-more", "ticks per CPU-second against Flink CEP, 1 exact rule", results.TicksPerCPUSecond, "ctwatch-exact", "flink-cep"),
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
