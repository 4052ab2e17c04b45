package example

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"ctwatch/internal/author/chance"
	"ctwatch/internal/chart"
	"ctwatch/internal/series"
	"ctwatch/internal/text"
)

// RuleFile writes a rule file: a picture, the rule, and a test in which the
// example fires.
func (t *Trace) RuleFile(name, symbol string) []byte {
	prices := t.prices()
	out := fmt.Appendf(t.appendHead(nil, name, symbol), "    sample: %s\n    pattern: %s\n", t.Sample, text.List(ranks(prices)))
	out = append(out, "    tree: both  # min or max alone is looser, and so is errors: [swap, mismatch]\n"...)
	if size := halfRange(prices); size > 0 && !math.IsInf(size, 0) {
		out = fmt.Appendf(out, "    where: range_pct >= %s  # about half the example's\n", strconv.FormatFloat(size, 'f', -1, 64))
	}
	if t.Sample.Method == series.Bars || t.Sample.Method == series.Pivots {
		prices = append(prices, t.closing)
	}
	return AppendTest(out, "the example fires", name, prices)
}

// appendHead begins a rule file with a picture of the points, and the rule with its name.
func (t *Trace) appendHead(out []byte, name, symbol string) []byte {
	out = fmt.Appendf(out, "# %s from %s to %s\n#\n", text.Printable(symbol),
		text.AppendTime(nil, t.Points[0].Time), text.AppendTime(nil, t.Points[len(t.Points)-1].Time))
	for _, line := range chart.Line(t.prices(), 60, 9) {
		out = fmt.Appendln(out, strings.TrimRight("#  "+line, " "))
	}
	return fmt.Appendf(out, "rules:\n  - name: %s\n", strconv.Quote(name))
}

func (t *Trace) prices() []float64 {
	prices := make([]float64, len(t.Points))
	for i, p := range t.Points {
		prices[i] = p.Price
	}
	return prices
}

// ranks numbers the prices from 1, the lowest. Equal prices share a rank, so
// the ranks have the trees of the prices.
func ranks(prices []float64) []float64 {
	levels := slices.Compact(slices.Sorted(slices.Values(prices)))
	ranked := make([]float64, len(prices))
	for i, price := range prices {
		level, _ := slices.BinarySearch(levels, price)
		ranked[i] = float64(level + 1)
	}
	return ranked
}

// halfRange is half the prices' range_pct, to two digits.
func halfRange(prices []float64) float64 {
	low, high := slices.Min(prices), slices.Max(prices)
	half := 50 * (high - low) / math.Abs(low)
	if half < 1e-6 {
		return 0 // too near the rounding of percentages
	}
	return chance.Roughly(half)
}
