package series

import "math"

// Band lets one test stand for many samplers of bars or pivots. It is a range
// of prices and a stretch of time within which no tick can give any of them a
// point. Of the ticks inside, only the highest, the lowest and the last matter
// to a sampler, so the band keeps those until a tick falls outside.
//
// The samplers must have one BandKey. The zero value holds no tick.
type Band struct {
	// Most ticks need only these fields, which fill one line of the cache.
	floor, ceiling float64 // exclusive
	from           int64
	width          uint64
	traded         float64
	high, low      float64 // for bars, high is the last price
	bars, percent  bool
	hiding         bool // the stretch is outside the hours

	atHigh, atLow moment
	// A new high raises the floor to fall below it: the least fall that confirms
	// a high. A new low lowers the ceiling likewise.
	fall, rise float64
	_          [16]byte
}

// moment is a tick's time, and the size traded from the first tick held up to it.
type moment struct {
	time   int64
	traded float64
}

// BandKey is the same for samplings that can share a band, and empty for one
// that must see every tick.
func (s Sampling) BandKey() string {
	if s.Method != Bars && s.Method != Pivots {
		return ""
	}
	return Sampling{Method: s.Method, Percent: s.Percent, Hours: s.Hours}.Key()
}

// Hold takes a tick in the place of the samplers, if it is inside the band.
func (b *Band) Hold(t Point) bool {
	if t.Price <= b.floor || t.Price >= b.ceiling || uint64(t.Time-b.from) >= b.width {
		return false
	}
	b.traded += t.Volume
	if t.Price > b.high || b.bars && t.Priced() {
		b.high, b.atHigh = t.Price, moment{t.Time, b.traded}
		b.floor = max(b.floor, t.Price-b.safeMove(t.Price, b.fall))
	}
	if t.Price < b.low {
		b.low, b.atLow = t.Price, moment{t.Time, b.traded}
		b.ceiling = min(b.ceiling, t.Price+b.safeMove(t.Price, b.rise))
	}
	return true
}

// Touch reads the band's memory, to draw it into the cache.
func (b *Band) Touch() uint64 { return b.width }

// safeMove is a little less than the move from an extreme that confirms it, so
// that the samplers alone decide the close cases.
func (b *Band) safeMove(extreme, amount float64) float64 {
	if b.percent {
		amount *= math.Abs(extreme) * 0.01
	}
	return amount*(1-10*rounding) - math.Abs(extreme)*10*rounding
}

// PassOn does to a sampler what the ticks held would have done. Once all have
// had them, the band must be opened anew or set to its zero value.
func (b *Band) PassOn(s *Sampler) {
	switch {
	case b.hiding || b.width == 0:
	case b.bars:
		s.Open.Volume += b.traded
		if !math.IsInf(b.high, 1) {
			s.Open.Time, s.Open.Price = b.atHigh.time, b.high
		}
	default:
		if s.Phase != Falling && b.high > s.Open.Price {
			s.Open = Point{b.atHigh.time, b.high, s.Traded + b.atHigh.traded}
		}
		if s.Phase != Rising && b.low < s.Low.Price {
			s.Low = Point{b.atLow.time, b.low, s.Traded + b.atLow.traded}
		}
		s.Traded += b.traded
	}
}

// Open empties the band, and widens it to all that the samplers' hours allow
// around a time. Narrow must follow, for each sampler.
func (b *Band) Open(by *Sampling, now int64) {
	*b = Band{floor: math.Inf(-1), ceiling: math.Inf(1), high: math.Inf(1), low: math.Inf(-1), bars: by.Method == Bars}
	b.fall, b.rise, b.percent = math.MaxFloat64, math.MaxFloat64, by.Percent
	b.from, b.width = math.MinInt64, math.MaxUint64
	if by.Hours == nil {
		return
	}
	if s := by.Hours.Session(now); now < s.Close {
		b.within(s.Open, s.Close)
	} else {
		b.within(s.Close, s.Next)
		b.hiding = true
	}
}

// Narrow makes the band safe for one more sampler.
func (b *Band) Narrow(by *Sampling, s *Sampler) {
	switch {
	case b.hiding:
	case s.Phase == Empty || s.Phase == Closed:
		b.width = 0
	case by.Method == Bars:
		b.within(by.Bar(s.Open.Time))
	default:
		if high := s.Open.Price; s.Phase != Falling {
			b.high, b.fall = min(b.high, high), min(b.fall, by.Amount)
			b.floor = max(b.floor, high-b.safeMove(high, by.Amount))
		}
		if low := s.Low.Price; s.Phase != Rising {
			b.low, b.rise = max(b.low, low), min(b.rise, by.Amount)
			b.ceiling = min(b.ceiling, low+b.safeMove(low, by.Amount))
		}
	}
}

func (b *Band) within(start, end int64) {
	start, end = max(start, b.from), min(end, b.from+int64(b.width))
	if start < end {
		b.from, b.width = start, uint64(end-start)
	} else {
		b.width = 0
	}
}
