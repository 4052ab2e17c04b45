package explain

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"ctwatch/internal/chart"
	"ctwatch/internal/series"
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
		if len(m.Findings) > 0 && m.Findings[0].Reason == m.Reason && m.Findings[0].Decided.After(m.At) {
			line("That came later, at %s.", stamp(m.Findings[0].Decided))
		}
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
		repeated := slices.ContainsFunc(shown, f.samePoints)
		if len(shown) == 0 || len(shown) < inFull && f.rank.progress > longAgo && !repeated {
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
	slices.SortFunc(findings, func(a, b Finding) int {
		return cmp.Or(cmp.Compare(a.scale.Interval, b.scale.Interval), cmp.Compare(a.scale.Amount, b.scale.Amount))
	})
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

func (f *Finding) samePoints(other Finding) bool {
	return slices.EqualFunc(f.Points, other.Points, func(a, b Point) bool { return a.Time.Equal(b.Time) && a.Price == b.Price })
}

func (f *Finding) write(line func(format string, args ...any)) {
	noun := "point"
	if f.scale.Method == series.Candles {
		noun = "swing"
	}
	line("By %s, with %s so far", f.Sample, text.Count(f.Count, noun))
	prices, width := make([]float64, len(f.Points)), 0
	for _, p := range slices.Concat(f.Points, f.Pending) {
		width = max(width, len(number(p.Price)))
	}
	for i, p := range f.Points {
		prices[i] = p.Price
		line("  %3d  %s", i, p.spell(width))
	}
	for _, p := range f.Pending {
		line("  next %s", p.spell(width))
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
	if f.Direction != "" && f.Candle != nil {
		line("  Candle %d broke out, in the direction %s.", *f.Candle, f.Direction)
	} else if f.Direction != "" {
		line("  It broke out, in the direction %s.", f.Direction)
	}
	if f.Decided.After(f.Known) {
		line("  At %s %s.", stamp(f.Decided), f.Reason)
	} else {
		line("  %s%s.", strings.ToUpper(f.Reason[:1]), f.Reason[1:])
	}
	for _, clause := range f.False {
		if !strings.Contains(f.Reason, clause) {
			line("  Also false: %s", clause)
		}
	}
}

// spell writes a point as a row. On candles its price takes a column of this width.
func (p *Point) spell(width int) string {
	row := stamp(p.Time) + "  " + number(p.Price)
	if p.Swing != nil {
		row = fmt.Sprintf("%s  %-*s  candle %-4d stood %-4d", stamp(p.Time), width, number(p.Price), p.Candle, p.Stood)
	}
	if p.Unconfirmed {
		row += "  not confirmed by then"
	}
	if p.Swing != nil && p.Needs > 0 {
		row += "; needs " + text.Count(p.Needs, "more close")
	}
	return strings.TrimRight(row, " ")
}
