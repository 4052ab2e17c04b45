package output

import (
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"ctwatch/internal/alert"
	"ctwatch/internal/chart"
	"ctwatch/internal/clock"
	"ctwatch/internal/matchers"
	"ctwatch/internal/text"
)

// Alerts writes alerts, a line each. It is not safe for concurrent use.
type Alerts struct {
	buffer
	format Format
	table  table
}

// NewAlerts returns a writer that holds lines back until Flush.
func NewAlerts(w io.Writer, format Format) *Alerts {
	o := &Alerts{buffer: buffer{w: w}, format: format, table: table{
		titles: []string{"TIME (UTC)", "SEVERITY", "RULE", "SYMBOL", "DIRECTION", "TRIGGER", "MATCH", "FIT", "SCALE", "SHAPE"},
		widths: []int{0, 8, len("inverse-head-and-shoulders"), 10, 9, 10, 14, 5, len("15m/10")},
	}}
	if format == CSV {
		o.pending = append(o.pending, "time,rule,symbol,kind,at,severity,price,start,prices,labels,source,offset,id,confirms,trigger_price,"+
			"direction,"+strings.Join(usualLevels[:], ",")+",levels\n"...)
	}
	return o
}

// usualLevels are those of every built-in shape, and have CSV columns of their
// own. The header cannot name the others, since a stream's rules are not known.
var usualLevels = [...]string{"level", "stop", "target"}

// ExpectRules makes a table's column of rules as wide as the longest of these
// names, so that no later row shifts it.
func (o *Alerts) ExpectRules(names []string) {
	const column = 2
	o.table.widths[column] = 0
	for _, name := range names {
		o.table.widths[column] = max(o.table.widths[column], utf8.RuneCountInString(text.Printable(name)))
	}
}

// Write adds one alert. After an error nothing more is written.
func (o *Alerts) Write(a *alert.Alert) error {
	o.append(a)
	return o.endLine()
}

func (o *Alerts) append(a *alert.Alert) {
	switch o.format {
	case Table:
		match := a.Kind.String()
		if a.Kind != matchers.Exact {
			match += " at " + strconv.Itoa(a.At)
		}
		fit := ""
		if !a.Unpriced {
			fit = strconv.FormatFloat(a.Fit, 'f', 3, 64)
		}
		o.pending = o.table.appendRow(o.pending,
			tableTime(a.Time), a.Severity, a.Rule, a.Symbol, a.Direction, string(appendTrigger(nil, a)), match, fit, a.Scale, drawPrices(a))
	case CSV:
		o.pending = appendAlertCSV(o.pending, a)
	default:
		o.pending = a.AppendJSON(o.pending)
	}
}

// LateAfter is how long after its tick an alert must be stored to count as late.
const LateAfter = time.Minute

// WriteStored is Write for an alert from the stream. A table's row says how
// late it was stored, if it was. JSON and CSV stay as a replay gives them.
func (o *Alerts) WriteStored(a *alert.Alert, stored time.Time) error {
	o.append(a)
	if delay := stored.Sub(time.Unix(0, a.Time)); o.format == Table && delay >= LateAfter {
		o.pending = append(o.pending, "  late by "+clock.FormatAge(delay)...)
	}
	return o.endLine()
}

func appendAlertCSV(dst []byte, a *alert.Alert) []byte {
	dst = text.AppendTime(dst, a.Time)
	for _, s := range [...]string{a.Rule, a.Symbol, a.Kind.String()} {
		dst = appendText(append(dst, ','), s)
	}
	if dst = append(dst, ','); a.Kind != matchers.Exact {
		dst = strconv.AppendInt(dst, int64(a.At), 10)
	}
	dst = appendText(append(dst, ','), a.Severity)
	dst = append(appendLastPrice(append(dst, ','), a), ',')
	if len(a.Points) > 0 {
		dst = text.AppendTime(dst, a.Points[0].Time)
	}
	// In brackets, a list that starts with a negative price is no formula.
	dst = append(dst, ",["...)
	for i, p := range a.Points {
		if i > 0 {
			dst = append(dst, ' ')
		}
		dst = text.AppendNumber(dst, p.Price)
	}
	var labels []string
	for _, key := range slices.Sorted(maps.Keys(a.Labels)) {
		labels = append(labels, key+"="+a.Labels[key])
	}
	dst = appendText(append(dst, "],"...), strings.Join(labels, " "))
	dst = appendText(append(dst, ','), a.Position.Source.String())
	dst = strconv.AppendInt(append(dst, ','), a.Position.Offset, 10)
	dst = append(append(append(dst, ','), a.ID.String()...), ',')
	if a.Confirms != (alert.ID{}) {
		dst = append(dst, a.Confirms.String()...)
	}
	dst = appendTrigger(append(dst, ','), a)
	dst = appendText(append(dst, ','), a.Direction)
	return appendLevels(dst, a)
}

// appendLevels adds a column for each of the usual levels, and one that lists all.
func appendLevels(dst []byte, a *alert.Alert) []byte {
	for _, name := range usualLevels {
		dst = append(dst, ',')
		if i := slices.IndexFunc(a.Levels, func(l alert.Level) bool { return l.Name == name }); i >= 0 {
			dst = text.AppendNumber(dst, a.Levels[i].Price)
		}
	}
	var all []string
	for _, level := range a.Levels {
		all = append(all, string(text.AppendNumber([]byte(level.Name+"="), level.Price)))
	}
	return appendText(append(dst, ','), strings.Join(all, " "))
}

func appendTrigger(dst []byte, a *alert.Alert) []byte {
	if a.Unpriced {
		return dst
	}
	return text.AppendNumber(dst, a.TriggerPrice)
}

func appendLastPrice(dst []byte, a *alert.Alert) []byte {
	if len(a.Points) == 0 {
		return dst
	}
	return text.AppendNumber(dst, a.Points[len(a.Points)-1].Price)
}

// drawPrices draws the matched prices, thinned where there are many.
func drawPrices(a *alert.Alert) string {
	const widest, swingsWidth = 32, 16
	prices := make([]float64, len(a.Points))
	for i, p := range a.Points {
		prices[i] = p.Price
	}
	if len(a.Swings) > 1 && len(prices) < swingsWidth {
		prices = spreadOut(prices, a.CandleNumbers(), swingsWidth)
	}
	return chart.Sparkline(prices, widest)
}

// spreadOut joins swings by straight lines, so that a shape keeps its proportions
// in time. Every swing keeps a column of its own, however near the next one is.
func spreadOut(prices []float64, candles []int64, width int) []float64 {
	line, spare := []float64{prices[0]}, float64(width-len(prices))
	for i := 1; i < len(prices); i++ {
		share := float64(candles[i]) / float64(max(candles[len(prices)-1], 1))
		steps := i + int(math.Round(spare*share)) - (len(line) - 1)
		for step := 1; step <= steps; step++ {
			part := float64(step) / float64(steps)
			line = append(line, (1-part)*prices[i-1]+part*prices[i])
		}
	}
	return line
}
