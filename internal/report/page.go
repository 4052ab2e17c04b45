package report

import (
	"bufio"
	"context"
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"slices"
	"time"

	"ctwatch/internal/text"
)

// Options say what a page measures and what it says of its input.
type Options struct {
	Horizons Horizons       // none: chosen to fit the data
	Location *time.Location // of the days and times shown; nil is UTC
	Input    string         // names the files or the topic
	Notes    []string       // what a reader should know of the input, such as rows skipped
}

var (
	//go:embed page.html
	pageHTML string
	//go:embed page.css
	pageCSS string
)

// page is what page.html shows.
type page struct {
	Style                         template.CSS
	Input, From, To, Zone         string
	Ticks, Symbols, Rules, Alerts string
	Notes                         []string
	Negative                      bool   // a price was below zero
	TakenApart                    bool   // by --ohlc
	Unit                          string // what the alerts are compared with: points, or candles
	MixedUnits                    bool   // only some of the rules are on candles
	Horizons                      []string
	Overview                      []summary
	Omitted                       []string // what the limits left out
	Sections                      []*section
	Intervals, Clear              int // how many were computed, and how many of those leave out zero
	MaxBlocks, MinBlocks          int
}

// A summary is a rule's line in the overview.
type summary struct {
	Name, Anchor, Sampling string
	Direction, Unit        string
	OnCandles              bool
	Alerts, Symbols, Rate  string
	Silence                string // why there are no alerts
	Comparisons            []comparison
}

// Write measures what has been recorded and writes the page. The same replay
// always gives the same bytes.
func (r *Report) Write(ctx context.Context, w io.Writer, o Options) error {
	layout, err := template.New("page").Parse(pageHTML)
	if err != nil {
		return err
	}
	s, err := r.measure(ctx, o)
	if err != nil {
		return err
	}
	p := s.heading(o)
	for i, f := range s.listed {
		line := s.summary(f)
		for _, c := range line.Comparisons {
			if c.Margin != "" {
				p.Intervals++
			}
			if c.Clear {
				p.Clear++
			}
		}
		if f.detail != nil {
			line.Anchor = fmt.Sprint("rule-", i+1)
			sec, err := s.section(f, line)
			if err != nil {
				return err
			}
			p.Sections = append(p.Sections, sec)
		}
		p.Overview = append(p.Overview, line)
	}
	out := bufio.NewWriter(w)
	if err := layout.Execute(out, p); err != nil {
		return err
	}
	return out.Flush()
}

func (s *measurement) heading(o Options) *page {
	var alerts, unlisted int64
	alerting, ruleCount := 0, 0
	for i, rule := range s.rules {
		if alerts += rule.alerts; s.byRule[i] == nil {
			unlisted += rule.alerts
		}
		if rule.alerts > 0 {
			alerting++
		}
		if i == 0 || rule.Rule != s.rules[i-1].Rule {
			ruleCount++
		}
	}
	p := &page{
		Style: template.CSS(pageCSS), Input: shorten(o.Input), Zone: s.zone.String(),
		Ticks: count(s.ticks), Symbols: count(len(s.symbols)), Rules: count(ruleCount), Alerts: count(alerts),
		Negative: s.negative, TakenApart: s.takenApart, Unit: "point", MaxBlocks: maxBlocks, MinBlocks: minBlocks,
	}
	if s.allOnCandles() {
		p.Unit = "candle"
	} else {
		p.MixedUnits = slices.ContainsFunc(s.rules, (*ruleLog).onCandles)
	}
	if s.ticks > 0 {
		p.From, p.To = s.stamp(s.first), s.stamp(s.last)
	}
	for _, note := range o.Notes {
		p.Notes = append(p.Notes, text.Printable(note))
	}
	for _, horizon := range s.horizons {
		p.Horizons = append(p.Horizons, horizon.name(s.allOnCandles()))
	}
	if n := len(s.rules) - MaxListed; n > 0 {
		p.Omitted = append(p.Omitted, fmt.Sprintf("The table lists the %s rules with the most alerts. It leaves out %s with %s.",
			count(MaxListed), plural(n, "rule"), plural(unlisted, "alert")))
	}
	if alerting > MaxDetailed {
		p.Omitted = append(p.Omitted, fmt.Sprintf("Only the first %d have a section below. Replay with fewer rules to see the others.", MaxDetailed))
	}
	return p
}

func (s *measurement) summary(f *ruleResult) summary {
	line := summary{
		Name: text.Printable(f.Name), Sampling: f.Sample.String(), Alerts: count(f.alerts), Symbols: count(f.symbols), Rate: none,
		Direction: f.direction, Unit: f.unit(), OnCandles: f.onCandles(),
	}
	switch {
	case f.coverage.symbols == 0:
		line.Silence = "selects none of the symbols"
	case f.alerts == 0:
		line.Silence = "no alert in " + plural(f.coverage.points, f.unit())
	default:
		line.Rate = "1 in " + count((f.coverage.points+f.alerts/2)/f.alerts)
		line.Comparisons = s.compare(f)
	}
	return line
}

func (s *measurement) stamp(nanoseconds int64) string {
	return time.Unix(0, nanoseconds).In(s.zone).Format(time.DateTime)
}
