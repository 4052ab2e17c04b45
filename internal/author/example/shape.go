package example

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"ctwatch/internal/series"
	"ctwatch/internal/text"
)

// Shape is a stretch as its turning points, for a rule on a range of pivots or on candles.
type Shape struct {
	Trace
	Scale series.Sampling // the one of the range that gave the points
	Choice
	zone *time.Location // in which the days of candles begin
}

// RuleFile writes a rule file: a picture, the rule, and a test in which the
// example fires.
func (s *Shape) RuleFile(name, symbol string) []byte {
	out := s.appendHead(nil, name, symbol)
	out = fmt.Appendf(out, "    sample: %s  # the example is at %s\n    pattern: %s\n", s.Sample, s.Scale.Size(), text.List(patternOf(s.prices())))
	out = fmt.Appendf(out, "    tree: both\n    errors: [mismatch]\n    fit: %v  # lower finds more, and less alike\n", s.Fit)
	if s.Sample.Method != series.Candles {
		return AppendTest(out, "the example fires", name, append(s.prices(), s.closing))
	}
	if s.zone != time.UTC {
		out = fmt.Appendf(out, "    timezone: %s\n", strconv.Quote(s.zone.String()))
	}
	return AppendTest(out, "the example's swings fire, as candles of one price each", name, candlePrices(s.prices(), s.Sample.Strength()))
}

// Summary says how the fit was chosen, and what it gives.
func (s *Shape) Summary() []string {
	rate, point, wider, narrower := s.Measured, "pivot", "widen the range of pivots", "narrow the range of pivots"
	if s.Sample.Method == series.Candles {
		point, wider, narrower = "swing", "add timeframes", "narrow the range of strengths"
	}
	found := fmt.Sprintf("%s by %s; at fit %v the rule fires %s in %s of this symbol", text.Count(len(s.Points), "turning point"), s.Scale,
		s.Fit, text.Count(rate.Alerts, "time"), text.Count(rate.Points, point))
	lines := []string{fmt.Sprintf("%s, about %s; --rate asks for more or fewer", found, Rate(rate.PerDay()))}
	if s.ByWalk {
		lines = []string{found, "those are too few to measure the rate on, so the fit was chosen on a random walk"}
	}
	switch s.Miss {
	case TooRare:
		lines = append(lines, "a lower fit would not look like the example; to find more, "+wider+" or take a shorter stretch")
	case TooCommon:
		lines = append(lines, "no fit makes the rule as rare as was asked; "+narrower+" or take a longer stretch")
	}
	return lines
}

// AppendTest appends to a rule file a test in which the prices give one exact alert.
func AppendTest(file []byte, title, rule string, prices []float64) []byte {
	return fmt.Appendf(file, "\ntests:\n  - name: %s\n    rule: %s\n    ticks: %s\n    alerts: [exact]\n", title, strconv.Quote(rule), text.List(prices))
}

// Prices makes up prices whose pivots are a zigzag, at the finest scale of a
// sampling. They range over at least so many percent.
func Prices(zigzag []float64, by series.Sampling, rangePct float64) []float64 {
	const base = 100 // so that an amount is a percentage too
	low, shortest := slices.Min(zigzag), math.Inf(1)
	for i := 1; i < len(zigzag); i++ {
		shortest = min(shortest, math.Abs(zigzag[i]-zigzag[i-1]))
	}
	unit := 2 * max(by.Scales()[0].Amount/shortest, rangePct/(slices.Max(zigzag)-low))
	unit = math.Pow(10, math.Ceil(math.Log10(unit))) // round, for the reader
	var prices []float64
	// Going back to the point before confirms the last.
	for _, height := range append(slices.Clone(zigzag), zigzag[len(zigzag)-2]) {
		price, _ := strconv.ParseFloat(strconv.FormatFloat(base+unit*(height-low), 'g', 14, 64), 64)
		prices = append(prices, price)
	}
	return prices
}
