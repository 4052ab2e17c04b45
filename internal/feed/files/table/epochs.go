package table

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"ctwatch/internal/feed/files/spelling"
	"ctwatch/internal/scalar"
)

// ErrTimes marks the errors for times that have no plausible reading, or two.
var ErrTimes = errors.New("doubtful times")

func doubtfulTimes(format string, args ...any) error {
	return markedError{fmt.Errorf(format, args...), ErrTimes}
}

const oneDay = int64(24 * time.Hour)

// Read as an epoch, any time of day or count since midnight falls before the
// first of these or, but for an hour of the night, after the second.
var (
	earliestEpoch = time.Date(1978, 1, 1, 0, 0, 0, 0, time.UTC).UnixNano()
	latestEpoch   = time.Date(2100, 1, 1, 0, 0, 0, 0, time.UTC).UnixNano()
)

func readEpoch(cell []byte, unit scalar.Unit) (int64, bool) {
	reader := spelling.Times{Zone: time.UTC, Unit: unit}
	ns, err := reader.Time(cell)
	return ns, err == nil
}

// judgeEpoch finds out whether a column's numbers can count from 1970.
func (c *column) judgeEpoch(o *Options) {
	switch {
	case c.form != spelling.Number:
	case o.Unit != scalar.AnyUnit:
		c.epoch = !c.most(func(cell []byte) bool {
			ns, ok := readEpoch(cell, o.Unit)
			return ok && ns >= 0 && ns <= oneDay
		})
	case c.all(isUsualEpoch):
		c.epoch = true
	default:
		c.unit = c.dailyUnit()
		c.epoch = c.unit != scalar.AnyUnit || c.most(isUsualEpoch)
	}
}

func isUsualEpoch(cell []byte) bool {
	ns, ok := readEpoch(cell, scalar.AnyUnit)
	dotNetTicks := len(cell) == 18 && bytes.HasPrefix(cell, []byte("63"))
	return ok && (ns < 0 || ns >= earliestEpoch && ns < latestEpoch) && !dotNetTicks
}

// dailyUnit finds the unit in which most rows lie whole days apart, as they do in
// a history that reaches back to where an epoch's size does not tell its unit.
func (c *column) dailyUnit() scalar.Unit {
	for unit := scalar.Seconds; unit <= scalar.Nanoseconds; unit++ {
		daily, steps := 0, 0
		for i := 1; i < len(c.filled); i++ {
			a, _ := readEpoch(c.filled[i-1], unit)
			b, ok := readEpoch(c.filled[i], unit)
			if step := max(b-a, a-b); !ok || step > 0 {
				steps++
				if ok && step%oneDay == 0 && step <= 366*oneDay {
					daily++
				}
			}
		}
		if 2*daily > steps {
			return unit
		}
	}
	return scalar.AnyUnit
}

// checkEpoch refuses numbers that were hardly meant to count from 1970.
func (l *Layout) checkEpoch(c *column) error {
	first, told := c.filled[0], l.options.Unit != scalar.AnyUnit
	switch digits := c.significantDigits(); {
	case c.isCounter():
		l.notef("%s counts from %s, so the ticks are dated 1970", c, first)
	case digits <= 7 && c.most(hasExponent) && (digits <= 6 || c.repeats()) && !told:
		return doubtfulTimes("the times in %s were rounded to %d digits, as in %s, which a spreadsheet does when it saves long numbers; "+
			"export them again in full, or read them as they are with --time-unit", c, digits, first)
	case !c.epoch && told:
		return doubtfulTimes("%s holds counts within one day, such as %s, and no column holds the date; give it with --date", c, first)
	case !c.epoch:
		return doubtfulTimes("%s in %s is no plausible time since 1970; for times of day give --date, and also --time-unit s, ms, us or ns "+
			"if they count from midnight; for years, name the column year in --columns; --time-unit alone makes them count from 1970", first, c)
	case digits <= 6 && len(c.filled) > 2 && c.repeats():
		l.notef("the times in %s seem to have been rounded to %d digits, as in %s", c, digits, first)
	}
	return nil
}

// isCounter is true of the numbers of rows, and of time since a start.
func (c *column) isCounter() bool {
	start, _ := anyNumber(c.filled[0])
	inYears := c.all(func(cell []byte) bool { return isYear(cell[:wholeDigits(cell)]) })
	small := c.all(func(cell []byte) bool { return wholeDigits(cell) <= 4 && !hasExponent(cell) })
	return !c.epoch && (start == 0 || start == 1 || small && !c.all(isCompactClock) && !inYears)
}

// isCompactClock is true of 930 and 93000, which could be half past nine.
func isCompactClock(cell []byte) bool {
	_, ok := spelling.CompactClock(cell, 0)
	return ok
}

func hasExponent(cell []byte) bool { return bytes.ContainsAny(cell, "eE") }

// significantDigits is the most that a number of the column has, up to its last that is not 0.
func (c *column) significantDigits() (most int) {
	for _, cell := range c.filled {
		if i := bytes.IndexAny(cell, "eE"); i >= 0 {
			cell = cell[:i]
		}
		cell = bytes.Trim(cell, "0.,+-")
		most = max(most, len(cell)-bytes.Count(cell, []byte("."))-bytes.Count(cell, []byte(",")))
	}
	return most
}

// repeats reports whether a row has the same value as the one before.
func (c *column) repeats() bool {
	return len(slices.CompactFunc(slices.Clone(c.filled), bytes.Equal)) < len(c.filled)
}

// clockEvidence tells times of day without colons, such as 93000, from counts
// since midnight, which soon have a 60th second or minute.
type clockEvidence struct {
	digits       int // of the longest; 930 may have lost the zeros of 000930
	padded       bool
	largest      float64
	fit, unfit   int
	first, stray string // of all, and of those that are no time of day
	minute       time.Duration
	minutes      int // how often the minute has changed
}

func (e *clockEvidence) add(cell []byte) {
	n := wholeDigits(cell)
	// 0.25 is a spreadsheet's six in the morning.
	if n == 0 || bytes.IndexByte(cell, ':') >= 0 || n <= 2 && (n < len(cell) || string(cell) == "0") {
		return
	}
	e.digits, e.padded = max(e.digits, n, 4), e.padded || n >= 4 && cell[0] == '0'
	value, _ := scalar.ParseFloat(cell[:n])
	e.largest, e.first = max(e.largest, value), cmp.Or(e.first, string(cell))
	clock, ok := spelling.CompactClock(cell[:n], e.digits)
	if !ok {
		e.unfit, e.stray = e.unfit+1, cmp.Or(e.stray, string(cell))
		return
	}
	e.fit++
	if minute := clock.Truncate(time.Minute); minute != e.minute {
		e.minute, e.minutes = minute, e.minutes+1
	}
}

func (e *clockEvidence) areCounts() bool { return 10*e.unfit > e.fit+e.unfit }

func (e *clockEvidence) areClocks() bool {
	const enoughMinutes = 8
	largestCount := 24.0 // of hours
	if e.digits > 4 {
		largestCount = 86400 * math.Pow(1000, float64((e.digits-4)/3))
	}
	return e.padded || e.largest > largestCount || e.digits > 4 && e.minutes > enoughMinutes
}

func (e *clockEvidence) settled(o *Options) bool {
	const enoughStrays = 20
	if e.digits == 0 || o.Unit != scalar.AnyUnit || e.unfit > enoughStrays && e.areCounts() && !o.ClockTimes {
		return true
	}
	return (e.digits > 4 || e.padded) && (o.ClockTimes || e.areClocks())
}

func (e *clockEvidence) check(c *column, o *Options) error {
	const counts = "if it counts from midnight, give --time-unit s, ms, us or ns, or name the column hour or minute in --columns"
	switch {
	case e.digits == 0 || o.Unit != scalar.AnyUnit || o.ClockTimes:
	case e.areCounts():
		return doubtfulTimes("%s in %s is no time of day; %s", e.stray, c, counts)
	case !e.areClocks():
		return doubtfulTimes("%s in %s has two readings: if it spells a time of day, give --time-unit hhmmss; %s", e.first, c, counts)
	}
	return nil
}
