package series

import "math"

// Band lets one test stand for many samplers of bars or pivots. It is a range
// of prices and a stretch of time within which no tick can give any of them a
// point. Of the ticks inside, only the highest, the lowest and the last matter
// to a sampler, so the band keeps those until a tick falls outside.
//
// The samplers must have one BandKey. The zero value holds no tick.
type Band struct {
	floor, ceiling float64 // exclusive
	from           int64
	width          uint64
	traded         float64
	// Each one's volume is that from the first tick held up to itself.
	last, high, low Point
	// A new high raises the floor to fall below it: the least fall that confirms
	// a high. A new low lowers the ceiling likewise.
	fall, rise float64
	percent    bool
	hiding     bool // the stretch is outside the hours
	priced     bool // last is set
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
	if !t.Priced() {
		return true
	}
	t.Volume = b.traded
	b.last, b.priced = t, true
	if t.Price > b.high.Price {
		b.high, b.floor = t, max(b.floor, t.Price-b.safeMove(t.Price, b.fall))
	}
	if t.Price < b.low.Price {
		b.low, b.ceiling = t, min(b.ceiling, t.Price+b.safeMove(t.Price, b.rise))
	}
	return true
}

// Touch reads the band's memory, to draw it into the cache.
func (b *Band) Touch() uint64 { return b.width + uint64(b.high.Time) + math.Float64bits(b.rise) }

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
func (b *Band) PassOn(by *Sampling, s *Sampler) {
	switch {
	case b.hiding || b.width == 0:
	case by.Method == Bars:
		volume := s.Open.Volume + b.traded
		if b.priced {
			s.Open = b.last
		}
		s.Open.Volume = volume
	default:
		if s.Phase != Falling && b.high.Price > s.Open.Price {
			s.Open = Point{b.high.Time, b.high.Price, s.Traded + b.high.Volume}
		}
		if s.Phase != Rising && b.low.Price < s.Low.Price {
			s.Low = Point{b.low.Time, b.low.Price, s.Traded + b.low.Volume}
		}
		s.Traded += b.traded
	}
}

// Open empties the band, and widens it to all that the samplers' hours allow
// around a time. Narrow must follow, for each sampler.
func (b *Band) Open(by *Sampling, now int64) {
	*b = Band{floor: math.Inf(-1), ceiling: math.Inf(1), high: Point{Price: math.Inf(1)}, low: Point{Price: math.Inf(-1)}}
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
			b.high.Price, b.fall = min(b.high.Price, high), min(b.fall, by.Amount)
			b.floor = max(b.floor, high-b.safeMove(high, by.Amount))
		}
		if low := s.Low.Price; s.Phase != Rising {
			b.low.Price, b.rise = max(b.low.Price, low), min(b.rise, by.Amount)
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
