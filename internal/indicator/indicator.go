// Package indicator keeps technical indicators over one symbol's closed bars,
// as TA-Lib defines them. A tick and a bar each take constant time.
package indicator

import (
	"math"
	"time"

	"ctwatch/internal/series"
)

// Kind is a formula. Checkpoints store these numbers.
type Kind uint8

// The kinds.
const (
	SMA       Kind = iota // the mean of the last closes
	EMA                   // their exponential mean, which starts from their SMA
	RSI                   // Wilder's relative strength, from 0 to 100
	ATR                   // Wilder's average true range
	AvgVolume             // the mean of the last bars' volumes
)

// Names spells each Kind as conditions do.
var Names = []string{"sma", "ema", "rsi", "atr", "avg_volume"}

// MaxPeriod is the most bars that an indicator spans.
const MaxPeriod = 5000

// Formula is an indicator of any bars.
type Formula struct {
	Kind   Kind
	Period int // in bars, from 1
}

// Spec is an indicator as a condition names it.
type Spec struct {
	Formula
	Bar time.Duration // 0 for the candles that are being matched
}

// Bars is one symbol's bars of one sampling, and the indicators that share
// them. The fields are exported for checkpoints alone.
type Bars struct {
	series.CandleMaker
	States []State
}

// Push takes the symbol's next tick, and returns the bar that it closes.
func (b *Bars) Push(by *series.Sampling, t *series.Candle) (series.Candle, series.Outcome) {
	closed, outcome := b.CandleMaker.Push(by, t)
	if outcome == series.Known {
		b.add(&closed)
	}
	return closed, outcome
}

// Close closes the open bar, if there is one, without a later tick.
func (b *Bars) Close(by *series.Sampling) (series.Candle, bool) {
	closed, ok := b.CandleMaker.Close(by)
	if ok {
		b.add(&closed)
	}
	return closed, ok
}

func (b *Bars) add(closed *series.Candle) {
	for i := range b.States {
		b.States[i].add(closed.High, closed.Low, closed.Close, closed.Volume)
	}
}

// State is one indicator's. With a formula alone it has seen no bar.
type State struct {
	Formula
	Bars  int       // seen so far
	Close float64   // of the last bar
	Sum   float64   // of Ring; the smoothed close, gain or true range
	Loss  float64   // smoothed, for RSI
	Ring  []float64 // the last closes or volumes, by Bars modulo the period
}

// add takes a closed bar. Its conversions forbid fused multiply-adds, so every
// processor agrees.
func (s *State) add(high, low, closing, volume float64) {
	n := float64(s.Period)
	switch s.Kind {
	case SMA:
		s.slide(closing)
	case AvgVolume:
		s.slide(volume)
	case EMA:
		s.smooth(&s.Sum, closing, s.Bars+1, 2/(n+1))
	case RSI:
		s.smooth(&s.Sum, max(closing-s.Close, 0), s.Bars, 1/n)
		s.smooth(&s.Loss, max(s.Close-closing, 0), s.Bars, 1/n)
	case ATR:
		s.smooth(&s.Sum, max(high, s.Close)-min(low, s.Close), s.Bars, 1/n)
	}
	s.Bars++
	s.Close = closing
}

// slide sums afresh once a lap, so that rounding cannot build up.
func (s *State) slide(value float64) {
	if len(s.Ring) < s.Period {
		s.Ring = append(s.Ring, 0)
	}
	i := s.Bars % s.Period
	s.Sum += value - s.Ring[i]
	s.Ring[i] = value
	if i == s.Period-1 {
		s.Sum = 0
		for _, value := range s.Ring {
			s.Sum += value
		}
	}
}

// smooth takes the nth value of a mean that is plain for its first period and
// exponential after. The first bar has no change or true range: its n is 0.
func (s *State) smooth(mean *float64, value float64, nth int, weight float64) {
	switch {
	case nth == 0:
	case nth < s.Period:
		*mean += value
	case nth == s.Period:
		*mean = (*mean + value) / float64(s.Period)
	default:
		*mean += float64((value - *mean) * weight)
	}
}

// Sound reports whether a state that was read from a checkpoint can be used.
func (s *State) Sound() bool {
	return s.Kind != SMA && s.Kind != AvgVolume || len(s.Ring) == min(s.Bars, s.Period)
}

// Ready reports whether there have been enough bars.
func (s *State) Ready() bool {
	return s.Bars > s.Period || s.Bars == s.Period && s.Kind != RSI && s.Kind != ATR
}

// Value is the indicator as of the last closed bar, or NaN until it is ready.
func (s *State) Value() float64 {
	switch {
	case !s.Ready():
		return math.NaN()
	case s.Kind == SMA || s.Kind == AvgVolume:
		return s.Sum / float64(s.Period)
	case s.Kind == RSI && s.Sum > 0:
		return 100 * (s.Sum / (s.Sum + s.Loss))
	default:
		return s.Sum
	}
}
