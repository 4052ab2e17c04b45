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
	held       uint8 // a set of the bits below
}

const (
	heldLast = 1 << iota
	heldHigh
	heldLow
	lowIsLater
)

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
	b.last = t
	b.held |= heldLast
	if t.Price > b.high.Price {
		b.high, b.held = t, b.held&^lowIsLater|heldHigh
		b.floor = max(b.floor, t.Price-b.safeMove(t.Price, b.fall))
	}
	if t.Price < b.low.Price {
		b.low, b.held = t, b.held|heldLow|lowIsLater
		b.ceiling = min(b.ceiling, t.Price+b.safeMove(t.Price, b.rise))
	}
	return true
}

// Touch reads the band's memory, to draw it into the cache.
func (b *Band) Touch() uint64 { return b.width + uint64(b.high.Time) + uint64(b.held) }

// safeMove is a little less than the move from an extreme that confirms it, so
// that the samplers alone decide the close cases.
func (b *Band) safeMove(extreme, amount float64) float64 {
	if b.percent {
		amount *= math.Abs(extreme) / 100
	}
	return amount*(1-10*rounding) - math.Abs(extreme)*10*rounding
}

// Drain appends up to four ticks that do to a sampler what those held would
// have done; none of them gives a point. It leaves the band holding no tick.
func (b *Band) Drain(dst []Point) []Point {
	var traded float64
	add := func(bit uint8, p Point) {
		if b.held&bit != 0 {
			p.Volume, traded = p.Volume-traded, p.Volume
			dst = append(dst, p)
		}
	}
	if b.held&lowIsLater != 0 {
		add(heldHigh, b.high)
		add(heldLow, b.low)
	} else {
		add(heldLow, b.low)
		add(heldHigh, b.high)
	}
	add(heldLast, b.last)
	if traded < b.traded {
		dst = append(dst, Point{b.from, NoPrice, b.traded - traded})
	}
	*b = Band{}
	return dst
}

// Open widens a drained band to all that the samplers' hours allow around a
// time. Narrow must follow, for each sampler.
func (b *Band) Open(by *Sampling, now int64) {
	b.floor, b.ceiling, b.high.Price, b.low.Price = math.Inf(-1), math.Inf(1), math.Inf(1), math.Inf(-1)
	b.fall, b.rise, b.percent = math.MaxFloat64, math.MaxFloat64, by.Percent
	b.from, b.width = math.MinInt64, math.MaxUint64
	if by.Hours == nil {
		return
	}
	if s := by.Hours.Session(now); now < s.Close {
		b.within(s.Open, s.Close)
	} else {
		b.within(s.Close, s.Next)
	}
}

// Narrow makes the band safe for one more sampler.
func (b *Band) Narrow(by *Sampling, s *Sampler) {
	switch {
	case by.Hours.Hides(b.from):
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
