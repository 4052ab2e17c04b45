package prices

// A chart of candles needs two things that a line does not. It must know which
// candles were read whole, since a candle that lacks ticks still looks like one.
// And its margins are counted in candles, because no length of time says how
// many lie before a Monday's opening.

import (
	"cmp"
	"maps"
	"slices"

	"ctwatch/internal/screen"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

const (
	// MaxCandles is the most candles in a path.
	MaxCandles = 3000
	// MaxMargin is the most that a request's Lead and Trail may each be.
	MaxMargin = 500
)

// Candle is one of a path's candles.
type Candle struct {
	series.Candle
	// Partial says that some of its ticks may be unread, or gone from the topic.
	Partial bool
}

func (r *Request) onCandles() bool { return r.Candles.Method == series.Candles }

// align widens the period to whole candles.
func (r *Request) align() {
	r.From, _ = r.Candles.Bar(r.From)
	if r.To != NoEnd {
		_, end := r.Candles.Bar(r.To)
		r.To = max(r.To, end-1)
	}
}

// noteCandles records the starts of the candles outside the period that a sample has ticks of.
func (s *search) noteCandles(read *sample) {
	var start, end int64
	for i := range read.ticks {
		if t := &read.ticks[i]; (t.Kind == tick.Trade || t.Form == tick.OddLot) && (t.Time < start || t.Time >= end) && !s.Candles.Hours.Hides(t.Time) {
			start, end = s.Candles.Bar(t.Time)
			if start < s.From || start > s.To {
				s.starts[start] = true
			}
		}
	}
}

// margins returns the period with the candles that are asked for on each side of
// it. A side on which too few are known has no end yet, so the result only ever
// shrinks as more is read.
func (s *search) margins() period {
	wide, starts := s.period(), slices.Sorted(maps.Keys(s.starts))
	if before, _ := slices.BinarySearch(starts, s.From); before < s.Lead {
		wide.from = dawn
	} else if s.Lead > 0 {
		wide.from = starts[before-s.Lead]
	}
	if upTo, _ := slices.BinarySearch(starts, series.Add(s.To, 1)); len(starts)-upTo < s.Trail {
		wide.to = dusk
	} else if s.Trail > 0 {
		_, end := s.Candles.Bar(starts[upTo+s.Trail-1])
		wide.to = end - 1
	}
	return wide
}

// nextInMargins returns the gap on each side that is nearest to the period.
// Margins are read outwards, and only once the period itself has been.
func (s *search) nextInMargins() (chosen []gap) {
	slices.SortFunc(s.gaps, func(a, b gap) int { return cmp.Compare(a.Start, b.Start) })
	for _, g := range slices.Backward(s.gaps) {
		if g.to < s.From {
			chosen = append(chosen, g)
			break
		}
	}
	if i := slices.IndexFunc(s.gaps, func(g gap) bool { return g.to >= s.From }); i >= 0 {
		chosen = append(chosen, s.gaps[i])
	}
	return chosen
}

// addCandles gives a path the period's candles, and those of its margins up to
// the first that was not read whole.
func (s *search) addCandles(p *Path, lost []period) {
	shown, unread := s.margins(), lost
	for _, g := range s.gaps {
		unread = append(unread, g.period)
		switch {
		case s.inPeriod(g):
			shown = s.period()
		case g.to < s.From:
			shown.from = max(shown.from, min(max(g.from, g.to)+1, s.From))
		default:
			shown.to = min(shown.to, max(min(g.from, g.to)-1, s.To))
		}
	}
	for _, candle := range s.makeCandles() {
		start, end := s.Candles.Bar(candle.Time)
		if start < shown.from || end-1 > shown.to {
			continue
		}
		partial := slices.ContainsFunc(unread, func(u period) bool { return min(u.from, u.to) < end && max(u.from, u.to) >= start })
		if last := len(p.Candles) - 1; last < 0 || p.Candles[last].Time < start {
			p.Candles = append(p.Candles, Candle{candle, partial})
		} else if c := &p.Candles[last]; partial { // else it was closed, and these ticks came too late
			c.High, c.Low, c.Close, c.Volume = max(c.High, candle.High), min(c.Low, candle.Low), candle.Close, c.Volume+candle.Volume
		}
	}
	last := s.samples[len(s.samples)-1]
	p.Open = s.To == NoEnd || last.End == s.held.End && last.to <= shown.to
	if len(p.Candles) > MaxCandles {
		p.Candles, p.Cut, p.Open = p.Candles[:MaxCandles], true, false
	}
}

// makeCandles does with each run of samples what the engine does with a symbol's
// ticks. A candle that spans a gap comes in pieces, in the order of their reading.
func (s *search) makeCandles() (candles []series.Candle) {
	by := &s.Candles
	for run := range s.runs() {
		var maker series.CandleMaker
		finish := func() {
			if candle, ok := maker.Close(by); ok {
				candles = append(candles, candle)
			}
		}
		push := func(t *tick.Tick) {
			whole := series.CandleOf(t)
			if candle, outcome := maker.Push(by, &whole); outcome == series.Known {
				candles = append(candles, candle)
			}
		}
		s.judge(run, func(t *ownTick, verdict screen.Verdict, released *tick.Tick) {
			// A grace waits for a held jump that belongs to the open candle.
			_, end := by.Bar(maker.Sampler.Open.Time)
			if t.clock >= maker.Sampler.Due(by) && (verdict&screen.Release == 0 || released.Time >= end) {
				finish()
			}
			if verdict&screen.Rewind != 0 {
				maker.Rewind(by, t.Time)
			}
			if verdict&screen.Release != 0 {
				push(released)
			}
			if verdict&screen.Pass != 0 {
				push(&t.Tick)
			}
		})
		finish()
	}
	slices.SortStableFunc(candles, func(a, b series.Candle) int { return cmp.Compare(a.Time, b.Time) })
	return candles
}
