package series

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"ctwatch/internal/clock"
	"ctwatch/internal/text"
)

// MaxScales is the most scales in a range of pivots: five powers of ten.
const MaxScales = 30

// IsRange reports whether the sampling stands for scales, which its alerts name:
// it is a range of pivots, or a rule's candles.
func (s Sampling) IsRange() bool { return s.Upto > 0 }

// Scales returns the samplings that s stands for, finest first. For a range of
// pivots they are 1, 1.5, 2, 3, 5 and 7 times each power of ten, within its
// ends. For candles they are each timeframe at each strength. Any other sampling
// stands for itself.
func (s Sampling) Scales() (scales []Sampling) {
	if !s.IsRange() {
		return []Sampling{s}
	}
	if s.Method == Candles {
		return s.candleScales()
	}
	scale := s
	scale.Upto = 0
	for power := max(int(math.Log10(s.Amount))-2, -324); power <= 308; power++ {
		for _, digits := range [...]string{"1", "1.5", "2", "3", "5", "7"} {
			// Parsed, not multiplied, so that 0.3 is the 0.3 of {pivots: 0.3}.
			scale.Amount, _ = strconv.ParseFloat(digits+"e"+strconv.Itoa(power), 64)
			if scale.Amount > s.Upto {
				return scales
			}
			if scale.Amount >= s.Amount {
				scales = append(scales, scale)
			}
		}
	}
	return scales
}

// Size spells the amount of a volume or of pivots: 1000, 0.3% or 0.1%..3%. For
// a scale on candles it spells the timeframe and the strength: 1d/3.
func (s Sampling) Size() string {
	if s.Method == Candles {
		return clock.Format(s.Interval) + "/" + strconv.Itoa(s.Strength())
	}
	unit := ""
	if s.Percent {
		unit = "%"
	}
	size := strconv.FormatFloat(s.Amount, 'f', -1, 64) + unit
	if s.IsRange() {
		size += ".." + strconv.FormatFloat(s.Upto, 'f', -1, 64) + unit
	}
	return size
}

// parsePivots reads one size of pivots, or a range of them.
func parsePivots(word string) (Sampling, error) {
	from, to, isRange := strings.Cut(word, "..")
	s, upper := parsePivotSize(from), parsePivotSize(to)
	s.Upto = upper.Amount
	var problem string
	switch {
	case s.Amount == 0 && !isRange:
		problem = "is not a share or an amount above zero, such as 0.5% or 2.5, or a range, such as 0.1%..3%"
	case !isRange:
		return s, nil
	case s.Amount == 0 || s.Upto == 0 || strings.HasPrefix(to, "."):
		problem = "is not a range of two shares or amounts above zero, such as 0.1%..3% or 0.5..20"
	case s.Percent != upper.Percent:
		problem = "mixes a share and an amount; write % on both ends or on neither"
	case s.Amount > s.Upto:
		problem = "runs backwards; write the smaller end first"
	case len(s.Scales()) == 0:
		problem = "holds no scale; the scales are 1, 1.5, 2, 3, 5 and 7 times a power of ten"
	case len(s.Scales()) > MaxScales:
		problem = fmt.Sprintf("holds %d scales, more than the limit of %d; each power of ten has six", len(s.Scales()), MaxScales)
	default:
		return s, nil
	}
	return Sampling{}, fmt.Errorf("%s %s", text.Excerpt(word), problem)
}

func parsePivotSize(word string) Sampling {
	digits, percent := strings.CutSuffix(strings.TrimSpace(word), "%")
	return Sampling{Amount: positive(digits), Percent: percent}
}
