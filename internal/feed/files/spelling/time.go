package spelling

import (
	"bytes"
	"errors"
	"math"
	"time"

	"ctwatch/internal/scalar"
)

// Order is the order of day, month and year in a date such as 01/02/03. The
// zero value stands for one that is not known.
type Order string

// The orders.
const (
	DMY Order = "dmy"
	MDY Order = "mdy"
	YMD Order = "ymd"
)

var orders = [...]Order{DMY, MDY, YMD}

// Numbering says what a time that is a bare number means.
type Numbering uint8

// The numberings.
const (
	Epoch    Numbering = iota // it counts from 1970
	Calendar                  // its digits spell a date, as in 20240301
	Serial                    // it counts days, as spreadsheets do
)

// ErrZone is the error for a time in a zone whose name does not tell the offset.
var ErrZone = errors.New("unknown zone")

// Times reads the times of one table. It is not safe for concurrent use, but a
// copy that is made before its first use is independent.
type Times struct {
	Zone  *time.Location // of times that name none
	Order Order
	// Inferred says that Order came from other dates. One that contradicts it
	// is then ErrAmbiguous, since it puts all the others in doubt.
	Inferred    bool
	Numbering   Numbering
	Unit        scalar.Unit // of an epoch, and of a time of day that counts from midnight
	ClockDigits int         // the full width of a time of day without colons

	zones    zones
	calendar scalar.Calendar
	numbers  Numbers
	// Rows in a run share their date.
	lastFields [3]int
	lastOpen   bool
	lastDay    int64
}

// Time reads a date, with or without a time of day, as nanoseconds since the epoch.
func (t *Times) Time(s []byte) (int64, error) {
	if len(s) >= len("2006-01-02T15:04:05Z") && s[10] == 'T' {
		if ns, end := t.calendar.ScanTime(s, 0); end == len(s) {
			return ns, nil
		}
	}
	if t.Numbering == Epoch {
		if ns, ok := t.count(s); ok {
			return ns, nil
		}
	}
	var st stamp
	day, err := t.date(s, &st)
	if err != nil {
		return 0, err
	}
	return t.instant(day, &st)
}

// Later reads a date, and a time of day unless that is nil, and moves the wall
// clock on by d.
func (t *Times) Later(date, clock []byte, d time.Duration) (int64, error) {
	if t.Numbering == Epoch && clock == nil {
		ns, err := t.Time(date)
		return ns + int64(d), err
	}
	var st stamp
	day, err := t.date(date, &st)
	if err != nil {
		return 0, err
	}
	if clock != nil && !t.timeOfDay(clock, &st) {
		return 0, ErrUnreadable
	}
	st.clock += d
	return t.instant(day, &st)
}

// count reads a number of units since the epoch.
func (t *Times) count(s []byte) (int64, bool) {
	if len(s) > 4 && s[4] == '-' || len(s) > maxNumber {
		return 0, false
	}
	if comma := bytes.IndexByte(s, ','); comma >= 0 {
		s = append(t.numbers.plain[:0], s...)
		s[comma] = '.'
	}
	return scalar.ParseEpoch(s, t.Unit)
}

// date returns the days since the epoch, and leaves the rest of s in st.
func (t *Times) date(s []byte, st *stamp) (int64, error) {
	if t.Numbering == Serial {
		if days, ok := t.days(s); ok {
			const epoch, latest = 25569, 130_000
			if days < 61 || days > latest {
				return 0, ErrUnreadable
			}
			st.clock = partOfDay(days - math.Floor(days))
			return int64(days) - epoch, nil
		}
	}
	if !scanStamp(s, st) {
		return 0, ErrUnreadable
	}
	if st.fields != t.lastFields || st.open != t.lastOpen || st.fields[1] == 0 {
		day, err := t.day(st)
		if err != nil {
			return 0, err
		}
		t.lastFields, t.lastOpen, t.lastDay = st.fields, st.open, day
	}
	return t.lastDay, nil
}

// days reads a spreadsheet's number, which has no grouping.
func (t *Times) days(s []byte) (float64, bool) {
	t.numbers.Mark = Point
	if bytes.IndexByte(s, ',') >= 0 {
		t.numbers.Mark = Comma
	}
	days, err := t.numbers.Price(s)
	return days, err == nil
}

// partOfDay rounds to the millisecond, which is all that a spreadsheet keeps.
func partOfDay(fraction float64) time.Duration {
	return time.Duration(fraction * float64(24*time.Hour)).Round(time.Millisecond)
}

func (t *Times) day(st *stamp) (int64, error) {
	if day, ok := st.day(t.Order); ok {
		return day, nil
	}
	if !st.open || t.Order != "" && (!t.Inferred || t.Order == YMD) {
		return 0, ErrUnreadable
	}
	dayFirst, isDayFirst := st.day(DMY)
	monthFirst, isMonthFirst := st.day(MDY)
	switch {
	case !isDayFirst && !isMonthFirst:
		return 0, ErrUnreadable
	case t.Order != "" || st.shortYear || isDayFirst && isMonthFirst && dayFirst != monthFirst:
		return 0, ErrAmbiguous
	case isDayFirst:
		return dayFirst, nil
	}
	return monthFirst, nil
}

// day returns the days since the epoch, if the date exists in that order.
func (st *stamp) day(order Order) (int64, bool) {
	year, month, day := st.fields[0], st.fields[1], st.fields[2]
	switch {
	case !st.open:
	case order == DMY:
		year, day = day, year
	case order == MDY:
		year, month, day = day, year, month
	case order != YMD || !st.shortYear:
		return 0, false
	}
	if st.shortYear {
		year = fullYear(year)
	}
	date := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	// Nanoseconds in 64 bits reach from 1677 to 2262.
	return date.Unix() / 86400, year > 1677 && year < 2262 && month >= 1 && month <= 12 && date.Day() == day
}

func (t *Times) timeOfDay(s []byte, st *stamp) bool {
	if t.Unit != scalar.AnyUnit && bytes.IndexByte(s, ':') < 0 {
		ns, ok := t.count(s)
		st.clock = time.Duration(ns)
		return ok && ns >= 0 && st.clock <= 24*time.Hour
	}
	if t.ClockDigits == 0 && bytes.IndexByte(s, ':') < 0 {
		if fraction, ok := t.days(s); ok && fraction >= 0 && fraction < 1 {
			st.clock = partOfDay(fraction)
			return true
		}
	}
	c := scanner{withoutPointZero(s)}
	return c.clock(st, t.ClockDigits) && (len(c.s) == 0 || c.zone(st) && len(c.s) == 0)
}

// CompactClock reads a time of day without colons, such as 93000 in a width of 6.
func CompactClock(s []byte, width int) (time.Duration, bool) {
	var st stamp
	c := scanner{withoutPointZero(s)}
	ok := c.clock(&st, width)
	return st.clock, ok && len(c.s) == 0
}

func (t *Times) instant(day int64, st *stamp) (int64, error) {
	wall := day*86400 + int64(st.clock/time.Second)
	offset := st.offset
	if !st.hasOffset {
		var ok bool
		if offset, ok = t.zones.offset(st.zone, t.Zone, wall); !ok {
			return 0, ErrZone
		}
	}
	return (wall-int64(offset))*1e9 + int64(st.clock%time.Second), nil
}

// Form is what a value looks like.
type Form uint8

// The forms.
const (
	Text   Form = iota
	Number      // which may also be a time
	Clock       // a time of day with colons
	Date        // with no time of day, or midnight
	Local       // a date and time of day that names no zone
	Zoned       // a date and time of day that names its zone
)

// FormOf tells the form of a value.
func FormOf(s []byte) Form {
	var st stamp
	c := scanner{s}
	switch {
	case IsNumber(s):
		return Number
	case bytes.IndexByte(s, ':') > 0 && c.clock(&st, 0) && c.zone(&st) && len(c.s) == 0:
		return Clock
	}
	st = stamp{}
	switch {
	case !scanStamp(s, &st) || !st.exists():
		return Text
	case st.hasOffset || len(st.zone) > 0:
		return Zoned
	case st.clock == 0:
		return Date
	}
	return Local
}

// SpellsDate reports whether the digits of a number could be a date.
func SpellsDate(s []byte) bool {
	var st stamp
	return scanStamp(s, &st) && st.exists()
}

func (st *stamp) exists() bool {
	for _, order := range orders {
		if _, ok := st.day(order); ok {
			return true
		}
	}
	return false
}
