package report

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"ctwatch/internal/alert"
	"ctwatch/internal/chart"
	"ctwatch/internal/matchers"
	"ctwatch/internal/series"
)

const maxExamples = 6

// An example is an alert that may be drawn. Its points wait in the spool.
type example struct {
	moment
	alert.Alert
	symbol   *symbolLog
	strip    *candleStrip // on candles, in place of from, to and path
	from, to int64        // the edges of its chart
	offset   int64
	points   int

	// Once it is picked and measured:
	path     *chart.Thinner
	outcomes []outcome // by horizon
}

// examples keeps, of each kind, a rule's alerts with the lowest ids. An id is
// a hash, so the choice is random, yet the same in every replay, and it owes
// nothing to what the price did next.
type examples [matchers.NumKinds][]*example

func (e *examples) offer(a *alert.Alert, logged *entry, symbol *symbolLog, to *spool) {
	kept := e[a.Kind]
	i, _ := slices.BinarySearchFunc(kept, a.ID, func(e *example, id alert.ID) int { return bytes.Compare(e.ID[:], id[:]) })
	if i == maxExamples {
		return
	}
	window, _ := binary.Append(nil, binary.LittleEndian, a.Points) // points have a fixed size
	added := &example{moment: logged.moment, symbol: symbol, Alert: *a, offset: to.put(window), points: len(a.Points)}
	added.Points, added.Levels = nil, slices.Clone(a.Levels)
	if a.Swings != nil {
		added.strip = newCandleStrip(a, logged.sampling, symbol.candles[logged.sampling])
	} else {
		added.from, added.to = timesAround(a)
	}
	e[a.Kind] = slices.Insert(kept[:min(len(kept), maxExamples-1)], i, added)
}

// timesAround gives the edges of a chart over time.
func timesAround(a *alert.Alert) (from, to int64) {
	first, last := a.Time, a.Time
	for _, p := range a.Points {
		first, last = min(first, p.Time), max(last, p.Time)
	}
	span := int64(min(since(first, last), series.Never) / 10)
	return series.Add(first, -4*span-1), series.Add(last, 7*span+1)
}

// startChart readies a picked example for its symbol's prices.
func (e *example) startChart() {
	if e.strip != nil {
		e.strip.columns = nil
	} else {
		e.path = chart.NewThinner(e.from, e.to, plotColumns)
	}
}

// pick takes from the kinds in turn, so that each is shown.
func (e *examples) pick() (picked []*example) {
	for round := range maxExamples {
		for _, kept := range e {
			if round < len(kept) && len(picked) < maxExamples {
				picked = append(picked, kept[round])
			}
		}
	}
	slices.SortStableFunc(picked, func(a, b *example) int { return cmp.Compare(a.Time, b.Time) })
	return picked
}

func (e *example) loadPoints(from *spool) error {
	e.Points = make([]series.Point, e.points)
	data := make([]byte, binary.Size(e.Points))
	if _, err := from.file.ReadAt(data, e.offset); err != nil {
		return fmt.Errorf("reading the report's temporary file: %w", err)
	}
	_, err := binary.Decode(data, binary.LittleEndian, e.Points)
	return err
}

// charts gives a symbol's trades and candles to its examples.
type charts struct {
	paths  paths
	strips []*candleStrip
}

func newCharts(examples []*example) (c charts) {
	for _, e := range examples {
		if e.strip != nil {
			c.strips = append(c.strips, e.strip)
		} else {
			c.paths.all = append(c.paths.all, e)
		}
	}
	return c
}

// addTrade draws a bar's range only where it was taken apart. Otherwise the rules
// that are drawn as a line have seen only its close.
func (c *charts) addTrade(trade *entry, takenApart bool) {
	if trade.whole && takenApart {
		for _, price := range [...]float64{trade.candle.Open, trade.candle.High, trade.candle.Low} {
			c.paths.add(series.Point{Time: trade.time, Price: price})
		}
	}
	c.paths.add(series.Point{Time: trade.time, Price: trade.price})
}

// addPoint takes the n-th point of its sampling.
func (c *charts) addPoint(point *entry, n int64) {
	for _, strip := range c.strips {
		strip.add(point.sampling, n, point.candle)
	}
}

// paths gives a symbol's trades to the examples whose charts show them.
type paths struct {
	all, showing []*example
	from, to     int64 // showing is right from the one up to but excluding the other
}

func (p *paths) add(trade series.Point) {
	if t := trade.Time; t < p.from || t >= p.to {
		p.showing, p.from, p.to = p.showing[:0], math.MinInt64, math.MaxInt64
		for _, e := range p.all {
			switch {
			case t < e.from:
				p.to = min(p.to, e.from)
			case t >= e.to:
				p.from = max(p.from, e.to)
			default:
				p.showing, p.from, p.to = append(p.showing, e), max(p.from, e.from), min(p.to, e.to)
			}
		}
	}
	for _, e := range p.showing {
		e.path.Add(trade)
	}
}
