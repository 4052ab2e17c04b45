// Package series turns one symbol's ticks into the points that are matched.
//
// A way of sampling is a row of the table in this file and a case of
// Sampler.Push. Rule files, fingerprints and checkpoints follow from those.
// Candles take two steps instead: a CandleMaker, and then window.Swings.
package series

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"ctwatch/internal/clock"
	"ctwatch/internal/text"
)

// Point is a sampled price.
type Point struct {
	Time  int64 // of the tick that had this price, in nanoseconds
	Price float64
	// Volume is the size traded after the tick of the point before, up to and
	// including this point's tick.
	Volume float64
}

// Method is a way of sampling.
type Method uint8

// The methods. Checkpoints store these numbers.
const (
	Changes Method = iota // every tick whose price differs from the one before
	Ticks                 // every tick
	Bars                  // the last price of each interval
	Volume                // the price each time an amount has been traded
	Pivots                // alternating highs and lows
	Candles               // the swings of candles' highs and lows
)

type method struct {
	name    string
	example string // of its amount; empty if it takes none
	parse   func(amount string) (Sampling, error)
	spell   func(Sampling) string
	delay   string // why a point is not known at its own tick
}

var methods = [...]method{
	Changes: {name: "changes"},
	Ticks:   {name: "ticks"},
	Bars:    {"bars", "1m", parseBars, spellBars, "a bar counts once a later tick closes it"},
	Volume:  {"volume", "1000", parseVolume, Sampling.Size, ""},
	Pivots:  {"pivots", "0.5%", parsePivots, Sampling.Size, "a pivot counts once a later tick has come back from it"},
	Candles: {"candles", "1d", parseCandles, spellCandles, "a swing counts once as many candles as its strength have closed after it"},
}

// Sampling is a method with its parameters. Equal samplings give equal points,
// so rules that have one in common share a window. The zero value is Changes.
type Sampling struct {
	Method   Method
	Percent  bool          // a pivot's Amount is a percentage of its price
	Timed    bool          // the log's clock closes a bar, once it is Grace past the end
	Interval time.Duration // of Bars, and of the shortest Candles
	Grace    time.Duration
	Amount   float64 // the size of Volume; the way back from a pivot; the strength of a swing
	Upto     float64 // the upper end of a range of pivots or strengths, whose lower is Amount; see Scales
	Hours    *Hours  // outside which no tick is seen; nil for none
	// Longer are the other timeframes of Candles, ascending, and then zeros.
	Longer [MaxTimeframes - 1]time.Duration
}

// HasBars reports whether the sampling cuts time into intervals.
func (s *Sampling) HasBars() bool { return s.Method == Bars || s.Method == Candles }

// Names lists the methods that take an amount, or those that take none.
func Names(withAmount bool) (names []string) {
	for _, m := range methods {
		if withAmount == (m.parse != nil) {
			names = append(names, m.name)
		}
	}
	return names
}

// Forms spells every method as an example, for messages.
func Forms() string {
	var forms []string
	for _, m := range methods {
		forms = append(forms, m.form(m.example))
	}
	return strings.Join(forms[:len(forms)-1], ", ") + " or " + forms[len(forms)-1]
}

func (m *method) form(amount string) string {
	if amount == "" {
		return m.name
	}
	return "{" + m.name + ": " + amount + "}"
}

// Parse reads the amount of a method that Names lists.
func Parse(name, amount string) (s Sampling, err error) {
	i := slices.IndexFunc(methods[:], func(m method) bool { return m.name == name })
	if methods[i].parse != nil {
		s, err = methods[i].parse(amount)
	}
	if err != nil {
		return Sampling{}, fmt.Errorf("%s: %w", name, err)
	}
	s.Method = Method(i)
	return s, nil
}

// String spells the sampling as a rule's sample field, which leaves out its hours.
func (s Sampling) String() string {
	m := &methods[s.Method]
	if m.spell == nil {
		return m.name
	}
	return m.form(m.spell(s))
}

// Delay says why a point is known only after its own tick, or is empty.
func (s Sampling) Delay() string { return methods[s.Method].delay }

// Step is the least time and size that it takes for each tick to give a point.
func (s Sampling) Step() (time.Duration, float64) {
	if s.Method == Volume {
		return 0, s.Amount
	}
	return s.Interval, 0
}

// Key tells samplings apart. Fingerprints and checkpoints store it, so it must
// never change: a new parameter may only be added, at the end, where it is set.
func (s Sampling) Key() string {
	var key []byte
	add := func(tag string, n uint64) { key = binary.BigEndian.AppendUint64(append(key, tag...), n) }
	add("", uint64(s.Method))
	add("", uint64(s.Interval))
	add("", math.Float64bits(s.Amount))
	add("", 0)
	if s.Percent {
		key[len(key)-1] = 1
	}
	if s.IsRange() {
		add("upto", math.Float64bits(s.Upto))
	}
	if s.Timed {
		add("grace", uint64(s.Grace))
	}
	if s.Hours != nil {
		key = append(key, "hours"+s.Hours.key...)
	}
	for _, length := range s.Longer {
		if length > 0 {
			add("longer", uint64(length))
		}
	}
	return string(key)
}

func parseBars(word string) (Sampling, error) {
	interval, err := clock.ParseDuration(word)
	if err == nil && interval == 0 {
		err = errors.New("the interval must be above zero")
	}
	return Sampling{Interval: interval}, err
}

func spellBars(s Sampling) string { return clock.FormatHours(s.Interval) + spellGrace(s) }

func spellGrace(s Sampling) string {
	if s.Timed {
		return ", grace: " + clock.FormatHours(s.Grace)
	}
	return ""
}

func parseVolume(word string) (Sampling, error) {
	size := positive(word)
	if size == 0 {
		return Sampling{}, fmt.Errorf("the size must be above zero, such as 1000, not %s", text.Excerpt(word))
	}
	return Sampling{Amount: size}, nil
}

// positive reads a finite number above zero, or returns 0.
func positive(word string) float64 {
	if n, err := strconv.ParseFloat(strings.TrimSpace(word), 64); err == nil && n > 0 && n <= math.MaxFloat64 {
		return n
	}
	return 0
}
