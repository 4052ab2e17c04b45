// Package series turns one symbol's ticks into the points that are matched.
package series

import (
	"time"

	"ctwatch/internal/clock"
)

// Method is a way of sampling.
type Method uint8

// The methods. Checkpoints store these numbers.
const (
	Changes Method = iota // every tick whose price differs from the one before
	Ticks                 // every tick
	Bars                  // the last price of each interval
	Volume                // the price each time an amount has been traded
	Pivots                // alternating highs and lows
)

// Sampling is a method with its parameter. Equal samplings give equal points,
// so rules that have one in common share a window. The zero value is Changes.
type Sampling struct {
	Method   Method
	Interval time.Duration // of Bars
	Amount   float64       // the size of Volume; the way back from a pivot
	Upto     float64       // the upper end of a range of pivots, whose lower is Amount; see Scales
	Percent  bool          // a pivot's Amount is a percentage of its price
}

// String spells the sampling as a rule's sample field.
func (s Sampling) String() string {
	switch s.Method {
	case Ticks:
		return "ticks"
	case Bars:
		return "{bars: " + clock.FormatHours(s.Interval) + "}"
	case Volume:
		return "{volume: " + s.Size() + "}"
	case Pivots:
		return "{pivots: " + s.Size() + "}"
	default:
		return "changes"
	}
}

// Point is a sampled price.
type Point struct {
	Time  int64 // of the tick that had this price, in nanoseconds
	Price float64
	// Volume is the size traded after the tick of the point before, up to and
	// including this point's tick.
	Volume float64
}
