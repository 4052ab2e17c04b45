package explain

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"ctwatch/internal/chart"
	"ctwatch/internal/text"
)

func stamp(t time.Time) string { return t.Format(time.RFC3339Nano) }

// String gives the conclusion, the nearest findings in full, and the others by their steps.
func (m *Moment) String() string {
	const inFull = 3
	var b strings.Builder
	line := func(format string, args ...any) { b.WriteString(text.Printable(fmt.Sprintf(format, args...)) + "\n") }
	line("Rule %s, for %s at %s", m.Rule, m.Symbol, stamp(m.At))
	var fired time.Time
	if m.Step == "sent" {
		fired = m.Findings[0].Decided
		line("The rule fired at %s.", stamp(fired))
	} else {
		line("No alert: %s.", m.Reason)
	}
	for _, note := range m.Notes {
		line("%s", note)
	}
	if !m.Previous.IsZero() && !m.Previous.Equal(fired) {
		line("Its last alert by then was at %s.", stamp(m.Previous))
	}
	if !m.Next.IsZero() && !m.Next.Equal(fired) {
		line("Its next alert was at %s.", stamp(m.Next))
	}
	var shown, others []Finding
	for _, f := range m.Findings {
		repeated := slices.ContainsFunc(shown, func(g Finding) bool { return slices.Equal(f.Points, g.Points) })
		if len(shown) == 0 || len(shown) < inFull && f.progress > noMatch && !repeated {
			shown = append(shown, f)
			line("")
			f.write(line)
		} else {
			others = append(others, f)
		}
	}
	if len(others) > 0 {
		line("")
		line("The other scales, by the step that they came to:")
		writeSteps(line, others)
	}
	return b.String()
}

func writeSteps(line func(format string, args ...any), findings []Finding) {
	var steps []string
	for _, f := range findings {
		if !slices.Contains(steps, f.Step) {
			steps = append(steps, f.Step)
		}
	}
	slices.SortFunc(findings, func(a, b Finding) int { return cmp.Compare(a.scale.Amount, b.scale.Amount) })
	for _, step := range steps {
		var sizes []string
		for _, f := range findings {
			if f.Step == step {
				sizes = append(sizes, f.scale.Size())
			}
		}
		line("  %-12s %s", step, strings.Join(sizes, ", "))
	}
}

func (f *Finding) write(line func(format string, args ...any)) {
	line("By %s, with %s so far", f.Sample, text.Count(f.Count, "point"))
	prices := make([]float64, len(f.Points))
	for i, p := range f.Points {
		note := ""
		if p.Unconfirmed {
			note = "  not confirmed by then"
		}
		prices[i] = p.Price
		line("  %3d  %s  %s%s", i, stamp(p.Time), number(p.Price), note)
	}
	if f.Fit != nil {
		line("  %s  fit %s", chart.Sparkline(prices, 60), shortFit(*f.Fit))
	}
	if f.Kind != "" {
		line("  The match (%s) was known at %s.", f.Kind, stamp(f.Known))
	}
	if len(f.Levels) > 0 {
		line("  Levels: %s.", listLevels(f.Levels))
	}
	if f.Decided.After(f.Known) {
		line("  At %s %s.", stamp(f.Decided), f.Reason)
	} else {
		line("  %s%s.", strings.ToUpper(f.Reason[:1]), f.Reason[1:])
	}
}
