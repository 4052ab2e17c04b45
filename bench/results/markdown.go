package results

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"ctwatch/internal/matchers"
)

// columns orders and heads the metrics. Those with spread are printed with
// their range, the others as the median alone.
var columns = []struct {
	metric  Metric
	heading string
	spread  bool
}{
	{TicksPerCPUSecond, "ticks per CPU-second", true},
	{CPUPerTick, "CPU ns per tick", false},
	{TicksPerSecond, "ticks per second", false},
	{Resident, "resident MiB", false},
	{AlertsPerMillion, "alerts per million ticks", false},
	{NATSPerTick, "NATS's CPU ns per tick", false},
	{CompilerPercent, "JIT % of CPU, left out", false},
	{Seconds, "seconds measured", false},
	{P50, "p50 ms", true},
	{P99, "p99 ms", true},
	{P999, "p99.9 ms", false},
	{Slowest, "max ms", false},
	{Samples, "messages timed", false},
	{IndexPerTick, "index, ns per tick", true},
	{ScanPerTick, "scan, ns per tick", true},
	{EnginePerTick, "engine, ns per tick", true},
	{DistancePerTick, "distance, ns per tick", true},
	{BytesPerSymbol, "bytes per symbol", true},
}

// WriteMarkdown writes the run as tables.
func (r *Run) WriteMarkdown(w io.Writer) error {
	var b strings.Builder
	b.WriteString("# Benchmark results\n\nFigures are medians, with the lowest and highest repetition in brackets.\n")
	r.writeComparisons(&b)
	r.writeAgreements(&b)
	var tables []string
	for _, t := range r.Trials {
		if !slices.Contains(tables, t.Table) {
			tables = append(tables, t.Table)
			r.writeTrials(&b, t.Table)
		}
	}
	r.writeProblems(&b)
	var facts [][]string
	for _, f := range r.Facts {
		facts = append(facts, []string{f.Name, f.Value})
	}
	writeTable(&b, "Machine and versions", []string{"what", "value"}, facts)
	_, err := io.WriteString(w, b.String())
	return err
}

func (r *Run) writeComparisons(b *strings.Builder) {
	var targets, others [][]string
	for _, c := range r.Comparisons {
		switch {
		case c.AtLeast > 0:
			targets = append(targets, []string{c.Title, "at least " + number(c.AtLeast), c.Result.String(), c.Verdict})
		case c.AtMost > 0:
			targets = append(targets, []string{c.Title, "at most " + number(c.AtMost), c.Result.String(), c.Verdict})
		default:
			others = append(others, []string{c.Title, c.Result.String()})
		}
	}
	writeTable(b, "Targets", []string{"measure", "target", "result", "verdict"}, targets)
	writeTable(b, "Other figures", []string{"measure", "result"}, others)
}

func (r *Run) writeAgreements(b *strings.Builder) {
	var rows [][]string
	for _, a := range r.Agreements {
		row := []string{a.Peer, number(float64(a.Ticks))}
		for _, kind := range matchers.KindNames {
			row = append(row, number(float64(a.Alerts[kind])))
		}
		verdict := "yes"
		if a.Error != "" {
			verdict = "NO: " + a.Error
		}
		rows = append(rows, append(row, verdict))
	}
	writeTable(b, "Agreement", slices.Concat([]string{"peer", "ticks"}, matchers.KindNames, []string{"the same alerts as ctwatch"}), rows)
}

func (r *Run) writeTrials(b *strings.Builder, table string) {
	trials := slices.DeleteFunc(slices.Clone(r.Trials), func(t *Trial) bool { return t.Table != table })
	head := []string{"contender", "case"}
	rows := make([][]string, len(trials))
	for i, t := range trials {
		rows[i] = []string{t.Who, t.Case}
	}
	for _, c := range columns {
		if !slices.ContainsFunc(trials, func(t *Trial) bool { return t.spread(c.metric) != nil }) {
			continue
		}
		head = append(head, c.heading)
		for i, t := range trials {
			s := t.spread(c.metric)
			if s != nil && !c.spread {
				s.Min, s.Max = s.Median, s.Median
			}
			rows[i] = append(rows[i], s.String())
		}
	}
	writeTable(b, table, head, rows)
}

func (r *Run) writeProblems(b *strings.Builder) {
	var rows [][]string
	for _, t := range r.Trials {
		if t.Skipped != "" {
			rows = append(rows, []string{t.Name, "skipped: " + t.Skipped})
		}
		for _, message := range t.Errors {
			rows = append(rows, []string{t.Name, "FAILED: " + message})
		}
	}
	writeTable(b, "Not measured", []string{"trial", "why"}, rows)
}

var cellEscaper = strings.NewReplacer("|", `\|`, "\n", " ")

func writeTable(b *strings.Builder, title string, head []string, rows [][]string) {
	if len(rows) == 0 {
		return
	}
	fmt.Fprintf(b, "\n## %s\n\n| %s |\n|%s\n", title, strings.Join(head, " | "), strings.Repeat("---|", len(head)))
	for _, row := range rows {
		for _, cell := range row {
			b.WriteString("| " + cellEscaper.Replace(cell) + " ")
		}
		b.WriteString("|\n")
	}
}

// String gives the median and, where repetitions differ, their range.
func (s *Spread) String() string {
	switch {
	case s == nil:
		return "–"
	case s.Min == s.Max:
		return number(s.Median)
	default:
		return fmt.Sprintf("%s (%s–%s)", number(s.Median), number(s.Min), number(s.Max))
	}
}

// number keeps three digits of a small figure, all of one in the thousands,
// and writes millions as M.
func number(v float64) string {
	whole := int(math.Round(v))
	switch {
	case whole >= 1e6:
		return number(v/1e6) + " M"
	case whole >= 1000:
		return fmt.Sprintf("%d,%03d", whole/1000, whole%1000)
	default:
		return strconv.FormatFloat(v, 'g', 3, 64)
	}
}

// String gives the sample's figures on one line.
func (s Sample) String() string {
	var figures []string
	for _, c := range columns {
		if v, ok := s[c.metric]; ok {
			figures = append(figures, c.heading+" "+number(v))
		}
	}
	return strings.Join(figures, "; ")
}
