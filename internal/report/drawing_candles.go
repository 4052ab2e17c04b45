package report

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/clock"
	"ctwatch/internal/series"
)

// The chart on candles agrees with its view box in page.html. Right of the
// candles is room for the names of the levels.
const (
	candlesWidth, candlesHeight = 420, 258
	volumeHeight                = 34  // of that, if the candles have any
	mostColumns                 = 210 // more candles than this are joined
	leastLeadIn, leastSequel    = 20, 10
)

// A candleStrip gathers the candles of one example's chart. They go by their
// numbers among those of the symbol's timeframe, so a weekend leaves no gap.
type candleStrip struct {
	timeframe  int
	from, to   int64 // the numbers of the first and the last candle wanted
	joined     int64 // candles to a column
	firstTime  int64 // of the match's first point
	firstPoint int64 // the number of its candle
	columns    []series.Candle
}

// newCandleStrip takes an alert and the number of its timeframe's latest candle.
// The move that leads into a shape is about as long as the shape.
func newCandleStrip(a *alert.Alert, timeframe int, latest int64) *candleStrip {
	width := series.Width(a.Swings)
	first := latest - a.Age - width
	c := &candleStrip{
		timeframe: timeframe, firstTime: a.Points[0].Time, firstPoint: first,
		from: max(first-max(width, leastLeadIn), 1), to: latest + max(width/2, leastSequel),
	}
	c.joined = (c.to-c.from)/mostColumns + 1
	return c
}

// add takes the n-th candle of a timeframe, counted from 1.
func (c *candleStrip) add(timeframe int, n int64, candle series.Candle) {
	if timeframe != c.timeframe || n < c.from || n > c.to {
		return
	}
	// One tick can close two candles, and then the alert need not be the latest one's.
	if candle.Time == c.firstTime {
		c.firstPoint = n
	}
	candle.Volume = min(candle.Volume, math.MaxFloat64) // a sum of sizes can overflow
	if (n-c.from)%c.joined == 0 {
		c.columns = append(c.columns, candle)
		return
	}
	last := &c.columns[len(c.columns)-1]
	last.High, last.Low = max(last.High, candle.High), min(last.Low, candle.Low)
	last.Close, last.Volume = candle.Close, min(last.Volume+candle.Volume, math.MaxFloat64)
}

// busiest is the greatest volume of a column.
func (c *candleStrip) busiest() (volume float64) {
	for _, column := range c.columns {
		volume = max(volume, column.Volume)
	}
	return volume
}

// A candleDrawing shows a match on its candles.
type candleDrawing struct {
	Rising, Falling candlePaths
	Body            float64 // the width of a candle
	Floor           float64 // the height of the lowest price
	Joined          string  // says so, where a column is several candles
}

// candlePaths are upright lines, as the data of SVG paths.
type candlePaths struct{ Wicks, Bodies, Volumes string }

// drawCandles is draw for an example on candles of a length.
func drawCandles(e *example, at int, slopes map[string]float64, length time.Duration, zone *time.Location) drawing {
	strip, prices := e.strip, append(pricesOf(e.Points), e.TriggerPrice)
	for _, c := range strip.columns {
		prices = append(prices, c.High, c.Low)
	}
	p := newPlot(e, prices)
	// The axis counts half candles, so that each candle has a middle.
	p.from, p.to, p.width, p.height = 2*strip.from-1, 2*(strip.to+strip.joined)-1, candlesWidth, candlesHeight
	if strip.busiest() > 0 {
		p.height -= volumeHeight + 4
	}
	var places []int64
	for _, n := range e.CandleNumbers() {
		places = append(places, 2*(strip.firstPoint+n))
	}
	points, raisedAt := slices.Clone(e.Points), places[len(e.Points)]
	for i := range points {
		points[i].Time = places[i]
	}
	d := p.match(&e.Alert, p.place(points), at)
	d.Trigger = coordinate{p.x(raisedAt + 2), p.y(e.TriggerPrice)} // at the next candle's open
	d.Candles, d.Levels = p.candles(strip), p.candleLevels(&e.Alert, slopes, places[0], raisedAt)
	layout := "Jan 2 15:04"
	switch {
	case length >= clock.Day:
		layout = time.DateOnly
	case length < time.Minute:
		layout = time.TimeOnly
	}
	d.From, d.Known = time.Unix(0, e.Points[0].Time).In(zone).Format(layout), time.Unix(0, e.Time).In(zone).Format(layout)
	return d
}

func (p *plot) candles(strip *candleStrip) *candleDrawing {
	var rising, falling struct{ wicks, bodies, volumes strings.Builder }
	busiest := strip.busiest()
	for i, c := range strip.columns {
		x, to := p.x(p.from+(2*int64(i)+1)*strip.joined), &rising
		if c.Close < c.Open {
			to = &falling
		}
		top, bottom := p.y(max(c.Open, c.Close)), p.y(min(c.Open, c.Close))
		fmt.Fprintf(&to.wicks, "M%g %gV%g", x, p.y(c.High), p.y(c.Low))
		fmt.Fprintf(&to.bodies, "M%g %gv%g", x, top, tenths(max(bottom-top, 0.7)))
		if c.Volume > 0 {
			fmt.Fprintf(&to.volumes, "M%g %dv-%g", x, candlesHeight, tenths(volumeHeight*(c.Volume/busiest)))
		}
	}
	d := &candleDrawing{
		Rising:  candlePaths{rising.wicks.String(), rising.bodies.String(), rising.volumes.String()},
		Falling: candlePaths{falling.wicks.String(), falling.bodies.String(), falling.volumes.String()},
		Floor:   p.height - plotMargin,
		Body:    tenths(0.72 * p.x(p.from+2*strip.joined)),
	}
	if strip.joined > 1 {
		d.Joined = count(strip.joined) + " candles as one"
	}
	return d
}

// candleLevels runs each level from the first point to the candle that raised the
// alert, with its slope. From there a flat line leads to its name and its price.
func (p *plot) candleLevels(a *alert.Alert, slopes map[string]float64, first, raisedAt int64) (lines []levelLine) {
	for _, level := range a.Levels {
		// Between two lines, "level" repeats the one that broke.
		if level.Name == "level" && slices.ContainsFunc(a.Levels, func(other alert.Level) bool {
			return other.Price == level.Price && slopes[other.Name] != 0 && other.Name != level.Name
		}) {
			continue
		}
		line := newLevelLine(level.Name, p.y(level.Price-slopes[level.Name]*float64(raisedAt-first)/2), p.y(level.Price))
		line.Name += " " + p.label(level.Price)
		line.Bend = p.x(raisedAt)
		lines = append(lines, line)
	}
	p.spreadLabels(lines, 3)
	return lines
}
