package engine

// The parts of a snapshot that only candles have; see snapshot.go.

import (
	"ctwatch/internal/matchers"
	"ctwatch/internal/series"
	"ctwatch/internal/window"
)

func (w *encoder) swing(s series.Swing) {
	w.uint(uint64(s.Gap))
	w.uint(uint64(s.Stood))
	w.float(float64(s.Wick))
}

func (r *decoder) swing() series.Swing {
	return series.Swing{Gap: r.candles(), Stood: r.stood(), Wick: float32(r.float())}
}
func (r *decoder) candles() uint32 { return uint32(r.below(series.MaxGap + 1)) }
func (r *decoder) stood() uint16   { return uint16(r.below(series.MaxStood + 1)) }

func (w *encoder) swings(swings []series.Swing) {
	w.count(len(swings))
	for _, s := range swings {
		w.swing(s)
	}
}

func (r *decoder) swings() (swings []series.Swing) {
	for range r.below(matchers.MaxPoints + 2) {
		swings = append(swings, r.swing())
	}
	return swings
}

func (w *encoder) swingTables(s *window.Swings) {
	w.uint(s.Count)
	for entry := range s.Entries() {
		w.point(series.Point{Time: entry.Time, Price: entry.Prices[window.Min], Volume: entry.Volume})
		w.float(entry.Prices[window.Max])
		for side := range entry.Stood {
			w.count(int(entry.Stood[side]))
			w.bool(entry.Beaten[side])
			w.float(float64(entry.Wicks[side]))
		}
	}
	for _, deque := range s.Deques {
		w.count(len(deque))
		for _, member := range deque {
			w.uint(s.Count - member.Number)
			w.float(member.Price)
		}
	}
	for _, leg := range s.Legs {
		w.bool(leg.Started)
		w.count(int(leg.From))
		w.uint(uint64(leg.Candles))
		w.float(leg.Volume)
		w.point(leg.Turn.Point)
		w.swing(leg.Turn.Swing)
	}
}

func (r *decoder) swingTables() *window.Swings {
	s := &window.Swings{Count: r.uint()}
	for entry := range s.Entries() {
		low := r.point()
		*entry = window.Entry{Time: low.Time, Volume: low.Volume, Prices: [2]float64{window.Min: low.Price, window.Max: r.price()}}
		for side := range entry.Stood {
			entry.Stood[side], entry.Beaten[side], entry.Wicks[side] = r.stood(), r.bool(), float32(r.float())
		}
	}
	for side := range s.Deques {
		r.each(func() {
			s.Deques[side] = append(s.Deques[side], window.Member{Number: s.Count - r.uint(), Price: r.price()})
		})
	}
	for i := range s.Legs {
		s.Legs[i] = window.Leg{
			Started: r.bool(), From: window.Side(r.below(2)), Candles: r.candles(), Volume: r.float(),
			Turn: window.Turn{Point: r.point(), Swing: r.swing()},
		}
	}
	return s
}
