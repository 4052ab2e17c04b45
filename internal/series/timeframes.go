package series

// A rule on candles names timeframes and strengths. Each pair of them is a scale.

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"ctwatch/internal/clock"
	"ctwatch/internal/text"
)

// Strengths are those that a swing can have: how many candles on each side of
// it must not pass it.
var Strengths = [...]int{1, 2, 3, 5, 7, 10, 15, 20, MaxStrength}

const (
	// MaxStrength is the last of Strengths.
	MaxStrength = 30
	// MaxTimeframes is the most lengths of candles in one rule.
	MaxTimeframes = 12
)

// Timeframes returns the lengths of a sampling's candles, shortest first.
func (s Sampling) Timeframes() []time.Duration {
	return slices.DeleteFunc(append([]time.Duration{s.Interval}, s.Longer[:]...), func(d time.Duration) bool { return d == 0 })
}

// BarsOf returns the bars of one length that go with a scale, as for an
// indicator. They have its hours and its grace, and are candles if it is on
// candles. There a length of 0 is the scale's own.
func (s Sampling) BarsOf(length time.Duration) Sampling {
	bars := Sampling{Method: Bars, Interval: length, Timed: s.Timed, Grace: s.Grace, Hours: s.Hours}
	if s.Method == Candles {
		bars.Method = Candles
		if length == 0 {
			bars.Interval = s.Interval
		}
	}
	return bars
}

// Strength is that of a scale on candles.
func (s Sampling) Strength() int { return int(s.Amount) }

func (s Sampling) candleScales() (scales []Sampling) {
	for _, length := range s.Timeframes() {
		scale := s.BarsOf(length)
		for _, strength := range Strengths {
			if scale.Amount = float64(strength); s.Amount <= scale.Amount && scale.Amount <= s.Upto {
				scales = append(scales, scale)
			}
		}
	}
	return scales
}

// parseCandles reads lengths with commas between them, and takes every strength.
func parseCandles(words string) (s Sampling, err error) {
	var lengths []time.Duration
	for word := range strings.SplitSeq(words, ",") {
		bars, err := parseBars(strings.TrimSpace(word))
		switch length := bars.Interval; {
		case err != nil:
			return s, err
		case length > clock.Day && length%clock.Day != 0:
			return s, fmt.Errorf("a candle of more than a day must be whole days; %s is not", clock.Format(length))
		case slices.Contains(lengths, length):
			return s, fmt.Errorf("%s is there twice", clock.Format(length))
		case len(lengths) == MaxTimeframes:
			return s, fmt.Errorf("there are more than the limit of %d timeframes", MaxTimeframes)
		}
		lengths = append(lengths, bars.Interval)
	}
	slices.Sort(lengths)
	s = Sampling{Interval: lengths[0], Amount: 1, Upto: MaxStrength}
	copy(s.Longer[:], lengths[1:])
	return s, nil
}

// WithStrength narrows a sampling on candles to one strength, or to a range of them.
func (s Sampling) WithStrength(word string) (Sampling, error) {
	from, to, isRange := strings.Cut(word, "..")
	if !isRange {
		to = from
	}
	least, errLeast := strconv.Atoi(strings.TrimSpace(from))
	most, errMost := strconv.Atoi(strings.TrimSpace(to))
	within := slices.DeleteFunc(slices.Clone(Strengths[:]), func(strength int) bool { return strength < least || strength > most })
	if errLeast != nil || errMost != nil || len(within) == 0 || least < 1 || most > MaxStrength {
		return s, fmt.Errorf("strength: %s is not one of 1, 2, 3, 5, 7, 10, 15, 20 and 30, or a rising range of them such as 2..10", text.Excerpt(word))
	}
	s.Amount, s.Upto = float64(within[0]), float64(within[len(within)-1])
	return s, nil
}

func spellCandles(s Sampling) string {
	var lengths []string
	for _, length := range s.Timeframes() {
		lengths = append(lengths, clock.Format(length))
	}
	spelling := strings.Join(lengths, ", ")
	if len(lengths) > 1 {
		spelling = "[" + spelling + "]"
	}
	switch {
	case s.Amount == 0 || s.Amount == 1 && s.Upto == MaxStrength:
	case s.Upto > s.Amount:
		spelling += fmt.Sprintf(", strength: %v..%v", s.Amount, s.Upto)
	default:
		spelling += fmt.Sprintf(", strength: %v", s.Amount)
	}
	return spelling + spellGrace(s)
}
