// Package results holds what a benchmark run measured, and writes it as
// Markdown, JSON and a chart.
package results

import (
	"encoding/json"
	"io"
	"slices"
)

// Version is the version of the JSON that WriteJSON writes.
const Version = 1

// Metric names a measured quantity and its unit.
type Metric string

// The metrics.
const (
	TicksPerCPUSecond Metric = "ticks_per_cpu_second"
	CPUPerTick        Metric = "cpu_ns_per_tick"
	TicksPerSecond    Metric = "ticks_per_second"
	Resident          Metric = "resident_mib"
	AlertsPerMillion  Metric = "alerts_per_million_ticks"
	NATSPerTick       Metric = "nats_cpu_ns_per_tick"
	CompilerPercent   Metric = "jit_percent_left_out"
	Seconds           Metric = "seconds_measured"
	P50               Metric = "p50_ms"
	P99               Metric = "p99_ms"
	P999              Metric = "p999_ms"
	Slowest           Metric = "max_ms"
	Samples           Metric = "samples"
	IndexPerTick      Metric = "index_ns_per_tick"
	ScanPerTick       Metric = "scan_ns_per_tick"
	EnginePerTick     Metric = "engine_ns_per_tick"
	DistancePerTick   Metric = "distance_ns_per_tick"
	BytesPerSymbol    Metric = "bytes_per_symbol"
)

// Sample is what one repetition of a trial measured.
type Sample map[Metric]float64

// Trial is one contender on one input.
type Trial struct {
	Name  string `json:"name"`
	Table string `json:"table"` // trials that are measured alike share a table
	Who   string `json:"contender"`
	Case  string `json:"case"`
	// Samples has an entry for each repetition; that of a failed one is nil.
	Samples []Sample `json:"samples"`
	Skipped string   `json:"skipped,omitempty"`
	Errors  []string `json:"errors,omitempty"`
}

// Spread sums up the repetitions of a measurement.
type Spread struct {
	Median float64 `json:"median"`
	Min    float64 `json:"min"`
	Max    float64 `json:"max"`
}

// spreadOf returns nil if there are no values.
func spreadOf(values []float64) *Spread {
	n := len(values)
	if n == 0 {
		return nil
	}
	slices.Sort(values)
	return &Spread{Median: (values[(n-1)/2] + values[n/2]) / 2, Min: values[0], Max: values[n-1]}
}

func (t *Trial) spread(m Metric) *Spread {
	var values []float64
	for _, s := range t.Samples {
		if v, ok := s[m]; ok {
			values = append(values, v)
		}
	}
	return spreadOf(values)
}

// Figure names one metric of one trial.
type Figure struct {
	Trial  string `json:"trial"`
	Metric Metric `json:"metric"`
}

// Comparison is the ratio of two figures, or Over alone if Under is zero. It
// is a target if AtLeast or AtMost is set.
type Comparison struct {
	Title   string  `json:"title"`
	Over    Figure  `json:"over"`
	Under   Figure  `json:"under,omitzero"`
	AtLeast float64 `json:"at_least,omitempty"`
	AtMost  float64 `json:"at_most,omitempty"`
	Result  *Spread `json:"result"`
	Verdict string  `json:"verdict,omitempty"` // met, missed or not measured
}

// Agreement says that a peer found exactly ctwatch's alerts, and how many of
// each kind, or why it did not.
type Agreement struct {
	Peer   string         `json:"peer"`
	Ticks  int            `json:"ticks"`
	Alerts map[string]int `json:"alerts"`
	Error  string         `json:"error,omitempty"`
}

// Fact is a line about the machine, a version or a setting.
type Fact struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// Run is everything that one run measured.
type Run struct {
	Version     int          `json:"version"`
	Facts       []Fact       `json:"facts"`
	Comparisons []Comparison `json:"comparisons"`
	Agreements  []Agreement  `json:"agreements"`
	Trials      []*Trial     `json:"trials"`
}

// Compare works out c from the run's trials and adds it to the run. Each ratio
// is taken within one repetition, so that a drift of the machine cancels out.
func (r *Run) Compare(c Comparison) {
	var values []float64
	under := r.samples(c.Under.Trial)
	for i, sample := range r.samples(c.Over.Trial) {
		v, ok := sample[c.Over.Metric]
		switch {
		case ok && c.Under == Figure{}:
			values = append(values, v)
		case ok && i < len(under) && under[i][c.Under.Metric] > 0:
			values = append(values, v/under[i][c.Under.Metric])
		}
	}
	c.Result = spreadOf(values)
	c.Verdict = c.verdict()
	r.Comparisons = append(r.Comparisons, c)
}

func (r *Run) samples(trial string) []Sample {
	for _, t := range r.Trials {
		if t.Name == trial {
			return t.Samples
		}
	}
	return nil
}

func (c *Comparison) verdict() string {
	switch {
	case c.Result == nil:
		return "not measured"
	case c.AtLeast == 0 && c.AtMost == 0:
		return ""
	case c.Result.Median < c.AtLeast, c.AtMost > 0 && c.Result.Median > c.AtMost:
		return "missed"
	default:
		return "met"
	}
}

// WriteJSON writes the run with every repetition's figures.
func (r *Run) WriteJSON(w io.Writer) error {
	r.Version = Version
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(r)
}
