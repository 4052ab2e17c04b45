package report

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"ctwatch/internal/chart"
	"ctwatch/internal/clock"
	"ctwatch/internal/matchers"
	"ctwatch/internal/text"
)

// A section is all that the page says of one rule.
type section struct {
	summary
	Description string
	Thumbnail   string
	Settings    []pair
	Lead        string
	Exits       *exitTable
	Histogram   histogram
	Breakdowns  []breakdown
	Examples    []figure
}

type pair struct{ Name, Value string }

// A breakdown counts a rule's alerts by kind, symbol or day.
type breakdown struct {
	Title string
	Rows  []share
}

type share struct {
	Name, Alerts string
	Percent      float64
	Rest         bool // the row sums up those not shown
}

// A comparison sets the returns after alerts beside those after all points.
type comparison struct {
	Horizon        string
	Alerts, Points sample
	Difference     string
	Margin         string // empty where the data allow no interval
	Clear          bool   // the interval leaves out zero
	Whisker        whisker
	Caveats        string
}

type sample struct {
	Size, Mean, Rose, Fell string
}

// A figure is an example, ready to be shown.
type figure struct {
	drawing
	Symbol, Time, Kind, Difference, Price, Fit, Scale, Direction string
	Returns                                                      []pair
}

func (s *measurement) section(f *ruleResult, line summary) (*section, error) {
	symbols := plural(f.coverage.symbols, "symbol")
	if f.symbols < f.coverage.symbols {
		symbols = count(f.symbols) + " of " + symbols
	}
	sec := &section{
		summary: line, Description: shorten(f.Source.Description),
		Settings: settings(f),
		Lead: fmt.Sprintf("%s in %s, for %s, on %s.", plural(f.alerts, "alert"), plural(f.coverage.points, f.unit()),
			symbols, plural(len(f.detail.days), "day")),
		Exits: s.exitTable(f), Histogram: s.timeline.histogram(f.detail.bins),
		Breakdowns: []breakdown{byDay(f), newBreakdown("By symbol", "symbol", f.detail.symbols, f.symbols, f.alerts), byKind(f)},
	}
	for _, e := range f.detail.examples {
		fig, err := s.figure(f, e)
		if err != nil {
			return nil, err
		}
		sec.Examples = append(sec.Examples, fig)
	}
	sec.Thumbnail = thumbnail(&slices.MaxFunc(f.detail.examples, func(a, b *example) int { return cmp.Compare(a.Fit, b.Fit) }).Alert)
	return sec, nil
}

// unit names what the rule's alerts are compared with; see measuredOn.
func (r *ruleLog) unit() string {
	if r.onCandles() {
		return "candle"
	}
	return "point"
}

// allows reports whether any of the rule's patterns may have a kind of difference.
func (r *ruleLog) allows(kind matchers.Kind) bool {
	return slices.ContainsFunc(r.Patterns, func(p matchers.Pattern) bool { return p.Errors.Has(kind) })
}

func settings(f *ruleResult) []pair {
	var errors []string
	for kind := matchers.Swap; kind < matchers.NumKinds; kind++ {
		if f.allows(kind) {
			errors = append(errors, kind.String())
		}
	}
	list := []pair{
		{"shape", f.Source.Shape}, {"symbols", shorten(strings.Join(f.Symbols, ", "))}, {"sample", f.Sample.String()},
		{"tree", f.Patterns[0].Tree.String()}, {"errors", strings.Join(errors, ", ")},
	}
	if f.Fit != nil {
		list = append(list, pair{"fit", fmt.Sprint(*f.Fit)})
	}
	if f.onCandles() && f.Tolerance != 1 {
		list = append(list, pair{"tolerance", fmt.Sprint(f.Tolerance)})
	}
	list = append(list, pair{"where", shorten(f.Source.Where)})
	for _, level := range f.Levels {
		list = append(list, pair{shorten(level.Name), shorten(level.Source)})
	}
	list = append(list, pair{"breakout", shorten(f.BreakoutText())})
	if hours := f.Sample.Hours; !hours.AllDay() {
		list = append(list, pair{"hours", hours.String() + " " + f.Source.Zone.String()})
	} else if hours != nil {
		list = append(list, pair{"timezone", f.Source.Zone.String()})
	}
	if f.Every {
		list = append(list, pair{"repeat", "every"})
	}
	if f.Cooldown > 0 {
		list = append(list, pair{"cooldown", clock.Format(f.Cooldown)})
	}
	return slices.DeleteFunc(list, func(p pair) bool { return p.Value == "" })
}

// shorten puts a user's text on one line, and keeps a list of a thousand
// symbols from filling the page.
func shorten(s string) string {
	const most = 300
	s = strings.Join(strings.Fields(s), " ")
	if len(s) > most {
		s = strings.ToValidUTF8(s[:most], "") + "…"
	}
	return text.Printable(s)
}

func byKind(f *ruleResult) breakdown {
	var counts []alertCount
	for kind, n := range f.kinds {
		if kind := matchers.Kind(kind); kind == matchers.Exact || f.allows(kind) || n > 0 {
			counts = append(counts, alertCount{kind.String(), n})
		}
	}
	return newBreakdown("By kind", "kind", counts, len(counts), f.alerts)
}

func byDay(f *ruleResult) breakdown {
	var counts []alertCount
	for _, day := range slices.Sorted(maps.Keys(f.detail.days)) {
		counts = append(counts, alertCount{day.String(), f.detail.days[day]})
	}
	if len(counts) > maxBreakdownRows {
		return newBreakdown("By day, busiest first", "day", busiest(counts), len(counts), f.alerts)
	}
	return newBreakdown("By day", "day", counts, len(counts), f.alerts)
}

// newBreakdown shows some of all things, and sums up the others.
func newBreakdown(title, thing string, shown []alertCount, things int, alerts int64) breakdown {
	b := breakdown{Title: title}
	if things > len(shown) {
		shown = shown[:len(shown)-1] // its row goes to the others
	}
	var most int64
	for _, t := range shown {
		most = max(most, t.alerts)
	}
	for _, t := range shown {
		b.Rows = append(b.Rows, share{Name: text.Printable(t.name), Alerts: count(t.alerts), Percent: tenths(100 * float64(t.alerts) / float64(most))})
		alerts -= t.alerts
	}
	if others := things - len(shown); others > 0 {
		b.Rows = append(b.Rows, share{Name: plural(others, "other "+thing), Alerts: count(alerts), Rest: true})
	}
	return b
}

func (s *measurement) compare(f *ruleResult) []comparison {
	list := make([]comparison, len(s.horizons))
	for i, horizon := range s.horizons {
		contrast := &f.contrasts[i]
		alerts, points := &contrast.alerts, &contrast.points
		c := comparison{
			Horizon: horizon.name(f.onCandles()), Alerts: newSample(alerts, alerts.n), Points: newSample(points, alerts.n), Difference: none,
			Caveats: caveats(alerts, points, f.overlapping[i], f.unit()),
		}
		difference := contrast.difference()
		if alerts.n > 0 {
			c.Difference = basisPoints(difference)
		}
		if half, ok := contrast.margin(); ok {
			// Where every point alerts, the difference is rounding error, and so is its margin.
			c.Clear = math.Abs(difference) > half+1e-12
			c.Margin, c.Whisker = magnitude(half), newWhisker(difference, half)
		}
		list[i] = c
	}
	return list
}

// newSample takes returns that count as so many.
func newSample(r *returns, weight int64) sample {
	s := sample{Size: count(r.n), Mean: none, Rose: percent(r.rose, weight), Fell: percent(r.fell, weight)}
	if weight > 0 {
		s.Mean = basisPoints(r.total / float64(weight))
	}
	return s
}

func caveats(alerts, points *returns, overlapping int64, unit string) string {
	var list []string
	if overlapping > 0 {
		list = append(list, fmt.Sprintf("Overlapping an earlier one: %s of %s.", count(overlapping), plural(alerts.n, "alert")))
	}
	for _, c := range []struct {
		status status
		words  string
	}{
		{pastEnd, "Left out, past the end of the data"},
		{undefined, "Left out, at a price of zero"},
		{stale, "Counted as 0, no tick in time"},
	} {
		if n := points.statuses[c.status]; n > 0 {
			list = append(list, fmt.Sprintf("%s: %s, %s.", c.words, plural(alerts.statuses[c.status], "alert"), plural(n, unit)))
		}
	}
	return strings.Join(list, " ")
}

func (s *measurement) figure(f *ruleResult, e *example) (figure, error) {
	if err := e.loadPoints(s.spool); err != nil {
		return figure{}, err
	}
	at := chart.Difference(e.Pattern, pricesOf(e.Points), e.Kind, e.At)
	fig := figure{
		Symbol: text.Printable(e.Symbol), Time: s.stamp(e.Time), Kind: e.Kind.String(), Price: price(e.TriggerPrice),
		Fit: fmt.Sprintf("%.3f", math.Floor(e.Fit*1000+1e-6)/1000), Scale: e.Scale, Direction: e.Direction,
	}
	if scale, _ := f.ScaleNamed(e.Scale); f.onCandles() {
		fig.drawing = drawCandles(e, at, f.Slopes(&e.Alert), scale.Interval, s.zone)
		fig.Time = strings.TrimSuffix(fig.Time, " 00:00:00") // a daily bar has only a date
	} else {
		fig.drawing = draw(e, at, f.Slopes(&e.Alert), s.zone)
	}
	switch e.Kind { // people count from 1
	case matchers.Swap:
		fig.Difference = fmt.Sprintf("points %d and %d swapped", at+1, at+2)
	case matchers.Mismatch:
		fig.Difference = fmt.Sprintf("point %d differs", at+1)
	case matchers.Insertion:
		fig.Difference = fmt.Sprintf("point %d is extra", at+1)
	case matchers.Deletion:
		fig.Difference = fmt.Sprintf("point %d is missing", at+1)
	}
	for i, o := range e.outcomes {
		value := none
		if o.status <= stale {
			value = basisPoints(o.value)
		}
		fig.Returns = append(fig.Returns, pair{s.horizons[i].name(f.onCandles()), value})
	}
	return fig, nil
}
