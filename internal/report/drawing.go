package report

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/chart"
	"ctwatch/internal/matchers"
	"ctwatch/internal/series"
	"ctwatch/internal/text"
)

// The plot agrees with the view box in page.html.
const (
	plotWidth, plotHeight = 340, 180
	plotMargin            = 14 // above the highest price and below the lowest
	plotColumns           = plotWidth / 2
	labelHeight           = 11
)

// A drawing shows a match on its price path over time, or on its candles.
type drawing struct {
	Path, Pattern, Points string         // as polylines
	Candles               *candleDrawing // in place of Path
	Dotted                bool           // the points are few enough to be told apart
	Marks                 []coordinate   // the difference
	Start, Width          float64        // of the match
	Trigger               coordinate
	Levels                []levelLine
	High, Low             string
	From, Known           string // the times of the first point and the trigger
}

type levelLine struct {
	Name, Style      string
	From, To, LabelY float64
	Bend             float64 // on candles, where it has come to To and turns flat
}

func newLevelLine(name string, from, to float64) levelLine {
	line := levelLine{Name: text.Printable(name), From: from, To: to}
	if name == stopLevel || name == targetLevel {
		line.Style = name
	}
	return line
}

// A plot places times and prices. It keeps halves of prices, since the distance
// between two can overflow.
type plot struct {
	from, to      int64
	low, high     float64
	width, height float64
}

func (p *plot) x(t int64) float64 {
	return tenths(p.width * float64(since(p.from, t)) / max(float64(since(p.from, p.to)), 1))
}

func (p *plot) y(price float64) float64 {
	depth := 0.5
	if p.high > p.low {
		depth = min(max((p.high-price/2)/(p.high-p.low), -1e4), 1e4)
	}
	return tenths(plotMargin + (p.height-2*plotMargin)*depth)
}

// label rounds a price whose digits go far beyond what the plot can show.
func (p *plot) label(value float64) string {
	full, enough := price(value), max(math.Ceil(3-math.Log10(p.high-p.low)), 0)
	if _, decimals, _ := strings.Cut(full, "."); float64(len(decimals)) > enough+2 && !strings.Contains(full, "e") {
		return strconv.FormatFloat(value, 'f', int(enough), 64)
	}
	return full
}

func (p *plot) place(points []series.Point) (spots []coordinate) {
	for _, point := range points {
		spots = append(spots, coordinate{p.x(point.Time), p.y(point.Price)})
	}
	return spots
}

func pricesOf(points []series.Point) (prices []float64) {
	for _, p := range points {
		prices = append(prices, p.Price)
	}
	return prices
}

// newPlot fits the prices in, and those levels that would not flatten them.
func newPlot(e *example, prices []float64) *plot {
	low, high := slices.Min(prices)/2, slices.Max(prices)/2
	p := &plot{e.from, e.to, low, high, plotWidth, plotHeight}
	for _, level := range e.Levels {
		if half := level.Price / 2; half > low-(high-low) && half < high+(high-low) {
			p.low, p.high = min(p.low, half), max(p.high, half)
		}
	}
	return p
}

// draw takes an example that has its points, and the position to mark.
func draw(e *example, at int, slopes map[string]float64, zone *time.Location) drawing {
	path := e.path.Points()
	p := newPlot(e, append(pricesOf(slices.Concat(path, e.Points)), e.TriggerPrice))
	d := p.match(&e.Alert, p.place(e.Points), at)
	d.Path, d.Trigger, d.Levels = polyline(p.place(path)), coordinate{p.x(e.Time), p.y(e.TriggerPrice)}, p.levels(&e.Alert, slopes)
	layout := "15:04:05.000"
	for _, coarser := range []struct {
		from   time.Duration
		layout string
	}{{10 * time.Second, time.TimeOnly}, {time.Hour, "Jan 2 15:04"}, {10 * 24 * time.Hour, time.DateOnly}} {
		if since(e.Points[0].Time, max(e.Points[0].Time, e.Time)) >= uint64(coarser.from) {
			layout = coarser.layout
		}
	}
	d.From, d.Known = time.Unix(0, e.Points[0].Time).In(zone).Format(layout), time.Unix(0, e.Time).In(zone).Format(layout)
	return d
}

// match begins a drawing with the matched points, which lie at these spots.
func (p *plot) match(a *alert.Alert, spots []coordinate, at int) drawing {
	pattern := p.overlay(a, slices.Clone(spots), at)
	d := drawing{
		Pattern: polyline(pattern), Points: polyline(spots), Dotted: len(spots) <= 48,
		Start: spots[0].X, Width: tenths(max(spots[len(spots)-1].X-spots[0].X, 1)), High: p.label(2 * p.high), Low: p.label(2 * p.low),
	}
	switch a.Kind {
	case matchers.Swap:
		d.Marks = spots[at : at+2]
	case matchers.Mismatch, matchers.Insertion:
		d.Marks = spots[at : at+1]
	case matchers.Deletion: // where the point would have been
		d.Marks = pattern[at : at+1]
	}
	return d
}

// overlay gives the pattern the matched points' times, mean and spread.
func (p *plot) overlay(a *alert.Alert, spots []coordinate, at int) []coordinate {
	shape := patternFrame.place(a.Pattern)
	var heights, drawn, wanted []float64
	for _, spot := range spots {
		heights = append(heights, spot.Y)
	}
	for i, height := range chart.LineUp(heights, a.Kind, at) {
		if !math.IsNaN(height) {
			drawn, wanted = append(drawn, shape[i].Y), append(wanted, height)
		}
	}
	switch a.Kind {
	case matchers.Insertion:
		spots = slices.Delete(spots, at, at+1)
	case matchers.Deletion:
		x := spots[at-1].X + (spots[at-1].X-spots[0].X)/float64(max(at-1, 1))
		if at < len(spots) {
			x = (spots[at-1].X + spots[at].X) / 2
		}
		spots = slices.Insert(spots, at, coordinate{X: tenths(x)})
	}
	drawnMean, drawnSpread := meanAndSpread(drawn)
	mean, spread := meanAndSpread(wanted)
	for i := range spots {
		spots[i].Y = tenths(min(max(mean+(shape[i].Y-drawnMean)*spread/cmp.Or(drawnSpread, 1), 2), p.height-2))
	}
	return spots
}

func meanAndSpread(values []float64) (mean, spread float64) {
	for _, value := range values {
		mean += value / float64(len(values))
	}
	for _, value := range values {
		spread = math.Hypot(spread, value-mean)
	}
	return mean, spread
}

// levels runs each from the first point to the right edge, where it is named.
func (p *plot) levels(a *alert.Alert, slopes map[string]float64) (lines []levelLine) {
	for _, level := range a.Levels {
		at := func(t int64) float64 { return p.y(level.Price + slopes[level.Name]*(float64(t)-float64(a.Time))/1e9) }
		line := newLevelLine(level.Name, at(a.Points[0].Time), at(p.to))
		if slopes[level.Name] == 0 {
			line.Name += " " + p.label(level.Price)
		}
		lines = append(lines, line)
	}
	p.spreadLabels(lines, -3)
	return lines
}

// spreadLabels puts each name so far below the end of its line, or as near to that
// as the edges and the other names allow.
func (p *plot) spreadLabels(lines []levelLine, below float64) {
	slices.SortStableFunc(lines, func(a, b levelLine) int { return cmp.Compare(a.To, b.To) })
	above := 0.0
	for i := range lines {
		lines[i].LabelY = tenths(min(max(lines[i].To+below, above+labelHeight), p.height-3-labelHeight*float64(len(lines)-1-i)))
		above = lines[i].LabelY
	}
}
