package scalar

import (
	"bytes"
	"math"
	"time"
)

// ParseTime reads an epoch in any unit, or an ISO 8601 time, as nanoseconds
// since 1970. Beyond RFC 3339 it takes a space for the T, a comma for the point,
// offsets such as +01, +0100 and UTC, Java's [Europe/Paris] after an offset, and
// a time that stops after the day or the minute. One with no offset is in loc.
func ParseTime(b []byte, loc *time.Location) (int64, bool) {
	if len(b) < len(time.DateOnly) || b[4] != '-' || b[7] != '-' {
		return ParseEpoch(b, AnyUnit)
	}
	day, ok := parseDate(b)
	if !ok {
		return 0, false
	}
	var clock time.Duration
	if b = b[len(time.DateOnly):]; len(b) > 0 {
		if b[0] != ' ' && b[0]|0x20 != 't' {
			return 0, false
		}
		if clock, b, ok = cutClock(b[1:]); !ok {
			return 0, false
		}
	}
	t := day.Add(clock)
	if len(b) > 0 {
		offset, ok := parseOffset(b)
		if !ok {
			return 0, false
		}
		t = t.Add(-offset)
	} else if loc != time.UTC {
		t = time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second(), t.Nanosecond(), loc)
	}
	return UnixNano(t)
}

// UnixNano is t.UnixNano for the times that have one: 1677 to 2262.
func UnixNano(t time.Time) (int64, bool) {
	if t.Before(time.Unix(0, math.MinInt64)) || t.After(time.Unix(0, math.MaxInt64)) {
		return 0, false
	}
	return t.UnixNano(), true
}

// pair reads the two digits at b[i], if they make no more than most.
func pair(b []byte, i, most int) (int, bool) {
	if i+2 > len(b) || !isDigit(b[i]) || !isDigit(b[i+1]) {
		return 0, false
	}
	n := int(b[i]-'0')*10 + int(b[i+1]-'0')
	return n, n <= most
}

// parseDate reads the YYYY-MM-DD that b starts with, as midnight in UTC.
func parseDate(b []byte) (time.Time, bool) {
	century, ok1 := pair(b, 0, 99)
	year, ok2 := pair(b, 2, 99)
	month, ok3 := pair(b, 5, 12)
	day, ok4 := pair(b, 8, 31)
	if !ok1 || !ok2 || !ok3 || !ok4 || month == 0 || b[4] != '-' || b[7] != '-' {
		return time.Time{}, false
	}
	t := time.Date(century*100+year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return t, day >= 1 && day <= 28 || t.Day() == day
}

// cutClock reads hh:mm[:ss[.fraction]]. A leap second runs into the next minute.
func cutClock(b []byte) (clock time.Duration, rest []byte, ok bool) {
	hour, ok1 := pair(b, 0, 23)
	minute, ok2 := pair(b, 3, 59)
	if !ok1 || !ok2 || b[2] != ':' {
		return 0, nil, false
	}
	clock = time.Duration(hour*60+minute) * time.Minute
	if b = b[5:]; len(b) == 0 || b[0] != ':' {
		return clock, b, true
	}
	second, ok := pair(b, 1, 60)
	if !ok {
		return 0, nil, false
	}
	clock += time.Duration(second) * time.Second
	if b = b[3:]; len(b) == 0 || b[0] != '.' && b[0] != ',' {
		return clock, b, true
	}
	digits, rest := cutDigits(b[1:])
	for i, c := range digits[:min(len(digits), 9)] {
		clock += time.Duration(uint64(c-'0') * pow10[8-i])
	}
	return clock, rest, len(digits) > 0
}

func parseOffset(b []byte) (time.Duration, bool) {
	if open := bytes.IndexByte(b, '['); open > 0 && b[len(b)-1] == ']' {
		b = b[:open]
	}
	switch b = bytes.TrimPrefix(b, []byte(" ")); string(b) {
	case "Z", "z", "UTC", "GMT":
		return 0, true
	}
	hour, ok := pair(b, 1, 23)
	if !ok || b[0] != '+' && b[0] != '-' {
		return 0, false
	}
	minute := 0
	if len(b) > 3 {
		digits := bytes.TrimPrefix(b[3:], []byte(":"))
		if minute, ok = pair(digits, 0, 59); !ok || len(digits) != 2 {
			return 0, false
		}
	}
	offset := time.Duration(hour*60+minute) * time.Minute
	if b[0] == '-' {
		return -offset, true
	}
	return offset, true
}

// Calendar reads a run of RFC 3339 times faster than ParseTime does, by
// remembering the last date. The zero value is ready for use.
type Calendar struct{ scanner Scanner }

// ScanTime reads the time at b[i] and returns where it ends: 0 if there is none,
// or if its spelling is one for ParseTime.
func (c *Calendar) ScanTime(b []byte, i int) (ns int64, end int) {
	if len(b) > MaxScan {
		return 0, 0
	}
	c.scanner.Load(b)
	return c.scanner.Time(i)
}
