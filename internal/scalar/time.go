package scalar

import (
	"bytes"
	"encoding/binary"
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

// Calendar scans RFC 3339 times. It remembers the last date that it worked out,
// since the next time is nearly always of the same day. The zero value is ready.
type Calendar struct {
	date     [2]uint64 // the text up to the T, as two overlapping words
	midnight int64
}

// ScanTime reads an RFC 3339 time at b[i] and returns where it ends: 0 if there
// is none, or if its spelling is one for ParseTime.
func (c *Calendar) ScanTime(b []byte, i int) (ns int64, end int) {
	if len(b)-i < len("2006-01-02T15:04:05Z") {
		return 0, 0
	}
	s := (*[20]byte)(b[i:])
	date := [2]uint64{binary.LittleEndian.Uint64(s[:]), binary.LittleEndian.Uint64(s[3:])}
	if (date[0] != c.date[0] || date[1] != c.date[1] || date[0] == 0) && !c.turnTo(s[:], date) {
		return 0, 0
	}
	seconds, ok := secondOfDay(binary.LittleEndian.Uint64(s[11:]))
	if !ok {
		return 0, 0
	}
	ns, end = c.midnight+seconds*1e9, i+19
	if s[19] == '.' {
		w := Word(b, end+1)
		n := leadingDigits(w)
		if n == 0 {
			return 0, 0
		}
		ns += int64(digitsValue(w, n) * pow10[9-n])
		if end += 1 + n; end < len(b) && isDigit(b[end]) {
			ns += int64(b[end] - '0')
			end++
		}
	}
	if end < len(b) && b[end] == 'Z' {
		return ns, end + 1
	}
	const width = len("+01:00")
	if end+width <= len(b) && b[end+3] == ':' {
		if offset, ok := parseOffset(b[end : end+width]); ok {
			return ns - int64(offset), end + width
		}
	}
	return 0, 0
}

func (c *Calendar) turnTo(s []byte, date [2]uint64) bool {
	day, ok := parseDate(s)
	// Within these years no time of day or offset can overflow.
	if !ok || s[10] != 'T' && s[10] != ' ' || day.Year() < 1678 || day.Year() > 2261 {
		return false
	}
	c.date, c.midnight = date, day.UnixNano()
	return true
}

// secondOfDay reads hh:mm:ss from one word.
func secondOfDay(w uint64) (int64, bool) {
	const (
		zero     = 0x3030_3a_3030_3a_3030 // "00:00:00"
		headroom = 0x767a_7f_767a_7f_767d // takes a byte past 127 if it exceeds that of "29:59:59"
	)
	w ^= zero
	valid := (w|(w+headroom))&(ones*0x80) == 0
	w = w*10 + w>>8
	hour := w & 0xff
	return int64(hour*3600 + w>>24&0xff*60 + w>>48&0xff), valid && hour < 24
}
