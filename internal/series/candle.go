package series

import (
	"math"

	"ctwatch/internal/tick"
)

// Candle is the prices and the volume of an interval, dated by its start.
type Candle struct {
	Time                           int64
	Open, High, Low, Close, Volume float64
}

// CandleOf returns a tick as a candle of its own. A print without a price has
// NoPrice as its close.
func CandleOf(t *tick.Tick) Candle {
	switch {
	case t.Kind != tick.Trade:
		return Candle{Time: t.Time, Close: NoPrice, Volume: t.Size}
	case t.Form == tick.Bar:
		return Candle{t.Time, t.Open, t.High, t.Low, t.Price, t.Size}
	}
	return Candle{t.Time, t.Price, t.Price, t.Price, t.Price, t.Size}
}

// Swing is what a point on candles has beside its time and price.
type Swing struct {
	Gap   uint32  // the candles from the point before to this one
	Stood uint16  // how many candles in a row before it fall short of its high or low
	Wick  float32 // how far that reaches beyond its candle's open and close
}

// Longer runs of candles count as these, with which a Swing fits 64 bits.
const (
	MaxGap   = 1<<22 - 1
	MaxStood = 1000
)

// Width counts the candles from the first of some swings to the last.
func Width(swings []Swing) (candles int64) {
	for _, swing := range swings[1:] {
		candles += int64(swing.Gap)
	}
	return candles
}

// CandleMaker makes one symbol's candles of one length. The zero value has seen
// no tick. The fields are exported for checkpoints alone.
type CandleMaker struct {
	Sampler         Sampler // which has the open candle's close and volume
	Open, High, Low float64

	// A tick from this time, for this long, belongs to the open candle. That
	// spares most ticks the calendar.
	from  int64
	width uint64
}

// Push takes the symbol's next tick, as Sampler.Push does, and returns the
// candle that it closes. Candles read a bar whole, and Bars only its close.
func (m *CandleMaker) Push(by *Sampling, t *Candle) (closed Candle, outcome Outcome) {
	open, high, low := t.Open, t.High, t.Low
	if by.Method == Bars {
		open, high, low = t.Close, t.Close, t.Close
	}
	point := Point{t.Time, t.Close, t.Volume}
	if uint64(t.Time-m.from) < m.width && point.Priced() {
		point.Volume += m.Sampler.Open.Volume
		m.Sampler.Open, m.High, m.Low = point, max(m.High, high), min(m.Low, low)
		return Candle{}, Held
	}
	if by.Hours.Hides(t.Time) {
		return Candle{}, Held
	}
	wasOpen := m.Sampler.Phase == Started
	last, outcome := m.Sampler.bar(by, point)
	switch {
	case outcome == Late || !point.Priced():
		return Candle{}, outcome
	case outcome == Known:
		closed = m.candle(by, last)
		fallthrough
	case !wasOpen:
		m.Open, m.High, m.Low = open, high, low
	default:
		m.High, m.Low = max(m.High, high), min(m.Low, low)
	}
	start, end := by.Bar(t.Time)
	if by.Hours != nil { // a candle of several days has nights in it
		session := by.Hours.Session(t.Time)
		start, end = max(start, session.Open), min(end, session.Close)
	}
	m.from, m.width = start, uint64(end-start)
	return closed, outcome
}

func (m *CandleMaker) candle(by *Sampling, last Point) Candle {
	start, _ := by.Bar(last.Time)
	return Candle{start, m.Open, m.High, m.Low, last.Price, last.Volume}
}

// Close closes the open candle, if there is one, without a later tick.
func (m *CandleMaker) Close(by *Sampling) (Candle, bool) {
	last, ok := m.Sampler.CloseBar(by)
	if !ok {
		return Candle{}, false
	}
	m.width = 0
	return m.candle(by, last), true
}

// Rewind is Sampler.Rewind for candles.
func (m *CandleMaker) Rewind(by *Sampling, to int64) {
	m.Sampler.Rewind(by, to)
	m.width = 0
}

// Covers reports whether m's open candle reaches as high and as low as that of
// another maker of the same ticks, which so cannot have begun earlier.
func (m *CandleMaker) Covers(other *CandleMaker) bool {
	return other.Sampler.Phase == Empty || math.Min(m.High-other.High, other.Low-m.Low) >= 0
}
