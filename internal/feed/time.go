package feed

import (
	"bytes"
	"cmp"
	"time"

	"ctwatch/internal/clock"
	"ctwatch/internal/scalar"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// Epochs between these two are plausible. A time of day or a date, taken for an
// epoch, nearly always falls outside them.
var (
	earliestEpoch = time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC).UnixNano()
	latestEpoch   = time.Date(2100, 1, 1, 0, 0, 0, 0, time.UTC).UnixNano()
)

// longestDay allows for a session that is counted on past midnight.
const longestDay = int64(48 * time.Hour)

func (d *Decoder) time(t *trade, logged int64) (int64, *tick.Reject) {
	n := t.values[timeField]
	if d.unset(n) {
		if logged > 0 {
			return logged, nil
		}
		if p := t.form.paths[timeField]; p != nil {
			return 0, tick.Rejectf(tick.BadTime, "no time at %s, and the record has no timestamp", text.Excerpt(p.source))
		}
		return 0, tick.Rejectf(tick.BadTime, "the mapping names no time, and the record has no timestamp")
	}
	written := bytes.TrimSpace(d.doc.text(n))
	ns, ok := d.parseTime(d.format, written, t.form.unit, logged)
	switch {
	case ok && logged <= 0 && d.layouts.occursTwice(ns):
		return d.firstOccurrence(ns, written, t.form.unit), nil
	case ok:
		return ns, nil
	case isClock(written) && d.format.date == "":
		return 0, tick.Rejectf(tick.BadTime, "time %s is a time of day; --date gives the day", text.Excerpt(written))
	}
	return 0, tick.Rejectf(tick.BadTime, "time %s is not an RFC 3339 time or an epoch from 1678 to 2261", text.Excerpt(d.doc.text(n)))
}

// firstOccurrence is for a time in the hour that occurs twice, in a record without
// a timestamp to settle it. It names no zone if it moves with the format's.
func (d *Decoder) firstOccurrence(ns int64, written []byte, unit scalar.Unit) int64 {
	elsewhere := *d.format
	elsewhere.location = time.FixedZone("", 1)
	if moved, _ := d.parseTime(&elsewhere, written, unit, 0); moved != ns {
		ns, _ = clock.FirstOccurrence(ns, d.format.location)
		d.sawRepeatedHour = true
	}
	return ns
}

// SawRepeatedHour reports whether a time that occurs twice has been read as its
// first occurrence. The order of a file's records may show that it was the second.
func (d *Decoder) SawRepeatedHour() bool { return d.sawRepeatedHour }

func (d *Decoder) parseTime(f *Format, b []byte, unit scalar.Unit, logged int64) (int64, bool) {
	switch {
	case isDate(b):
		if ns, end := d.calendar.ScanTime(b, 0); end == len(b) {
			return ns, true
		}
		return f.parseLocal(b, logged)
	case f.date != "" && isClock(b):
		var room [64]byte
		return f.parseLocal(append(append(append(room[:0], f.date...), ' '), b...), logged)
	}
	return f.parseCount(b, unit)
}

func isDate(b []byte) bool { return len(b) >= len("2006-01-02") && b[4] == '-' && b[7] == '-' }

func isClock(b []byte) bool { return len(b) >= len("15:04") && b[2] == ':' }

// parseCount reads an epoch or, given a date, a count since its midnight. The
// format's unit also serves for tables, so it leaves a plausible epoch alone.
func (f *Format) parseCount(b []byte, unit scalar.Unit) (int64, bool) {
	if stated := cmp.Or(unit, f.unit); f.date != "" && stated != scalar.AnyUnit {
		if ns, ok := scalar.ParseEpoch(b, stated); ok && ns >= 0 && ns < longestDay {
			day, _ := time.Parse(time.DateOnly, f.date) // Compile has checked it
			return scalar.UnixNano(time.Date(day.Year(), day.Month(), day.Day(), 0, 0, int(ns/1e9), int(ns%1e9), f.location))
		}
	}
	ns, ok := scalar.ParseEpoch(b, unit)
	if unit == scalar.AnyUnit && f.unit != scalar.AnyUnit && (!ok || ns < earliestEpoch || ns > latestEpoch) {
		return scalar.ParseEpoch(b, f.unit)
	}
	return ns, ok
}

// parseLocal reads a time that may have no offset. In the hour that occurs twice
// when clocks go back, it takes the one that the record's timestamp lies in.
func (f *Format) parseLocal(b []byte, logged int64) (int64, bool) {
	const near, far = 15 * time.Minute, 3 * time.Hour
	ns, ok := scalar.ParseTime(b, f.location)
	apart := time.Duration(ns - logged).Abs()
	if !ok || logged <= 0 || apart < near || apart > far || f.location == time.UTC {
		return ns, ok
	}
	offsetAt := func(ns int64) int {
		_, offset := time.Unix(0, ns).In(f.location).Zone()
		return offset
	}
	for _, side := range []time.Duration{-far, far} {
		offset := offsetAt(ns + int64(side))
		if other, ok := scalar.ParseTime(b, time.FixedZone("", offset)); ok && offsetAt(other) == offset && time.Duration(other-logged).Abs() < near {
			return other, true
		}
	}
	return ns, true
}
