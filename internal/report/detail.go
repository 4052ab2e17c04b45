package report

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// A detail holds the counts that only a rule's own section shows.
type detail struct {
	bins     []int64 // by bin of the timeline
	days     map[date]int64
	symbols  []alertCount // the busiest
	examples []*example
	exits    exits
}

const maxBreakdownRows = 8

type alertCount struct {
	name   string
	alerts int64
}

// busiest keeps the counts with the most alerts.
func busiest(counts []alertCount) []alertCount {
	slices.SortFunc(counts, func(a, b alertCount) int {
		return cmp.Or(cmp.Compare(b.alerts, a.alerts), cmp.Compare(a.name, b.name))
	})
	return counts[:min(len(counts), maxBreakdownRows)]
}

// A date is a day of the calendar, as the number yyyymmdd.
type date int32

func dateOf(t time.Time) date {
	y, m, d := t.Date()
	return date(y*10000 + int(m)*100 + d)
}

func (d date) String() string { return fmt.Sprintf("%04d-%02d-%02d", d/10000, d/100%100, d%100) }

const maxBins = 120

// A timeline cuts the span of the data into bins that follow the calendar.
type timeline struct {
	unit   unit
	starts []time.Time
}

// A unit is the width of a bin: a length of time, days or months.
type unit struct {
	name, layout string
	length       time.Duration
	days, months int
}

var units = []unit{
	{name: "second", layout: time.TimeOnly, length: time.Second},
	{name: "10 seconds", layout: time.TimeOnly, length: 10 * time.Second},
	{name: "minute", layout: "15:04", length: time.Minute},
	{name: "5 minutes", layout: "15:04", length: 5 * time.Minute},
	{name: "15 minutes", layout: "Jan 2 15:04", length: 15 * time.Minute},
	{name: "hour", layout: "Jan 2 15:04", length: time.Hour},
	{name: "day", layout: time.DateOnly, days: 1},
	{name: "week", layout: time.DateOnly, days: 7},
	{name: "month", layout: "Jan 2006", months: 1},
	{name: "year", layout: "2006", months: 12},
	{name: "decade", layout: "2006", months: 120},
}

// newTimeline uses the finest unit that gives at most maxBins, in first's zone.
// Decades always do: nanoseconds since the epoch span less than 600 years.
func newTimeline(first, last time.Time) (t timeline) {
	for _, t.unit = range units {
		t.starts = t.starts[:0]
		for start := t.unit.floor(first); !start.After(last) && len(t.starts) <= maxBins; {
			t.starts = append(t.starts, start)
			start = t.unit.next(start)
		}
		if len(t.starts) <= maxBins {
			break
		}
	}
	return t
}

func (u unit) floor(t time.Time) time.Time {
	y, m, d := t.Date()
	switch {
	case u.length > 0:
		_, offset := t.Zone()
		shift := time.Duration(offset) * time.Second
		return t.Add(shift).Truncate(u.length).Add(-shift)
	case u.days == 7:
		d -= (int(t.Weekday()) + 6) % 7 // back to Monday
	case u.months > 0:
		months := (y*12 + int(m) - 1) / u.months * u.months
		y, m, d = months/12, time.Month(months%12+1), 1
	}
	return startOfDay(y, m, d, t.Location())
}

func (u unit) next(start time.Time) time.Time {
	if u.length > 0 {
		return start.Add(u.length)
	}
	y, m, d := start.Date()
	return startOfDay(y, m+time.Month(u.months), d+u.days, start.Location())
}

// startOfDay is midnight, or the end of the jump where clocks skip it.
func startOfDay(y int, m time.Month, d int, zone *time.Location) time.Time {
	t := time.Date(y, m, d, 0, 0, 0, 0, zone)
	if dateOf(t) < dateOf(time.Date(y, m, d, 0, 0, 0, 0, time.UTC)) {
		_, t = t.ZoneBounds()
	}
	return t
}

func (t *timeline) bin(when time.Time) int {
	i, found := slices.BinarySearchFunc(t.starts, when, time.Time.Compare)
	if found {
		return i
	}
	return max(i-1, 0)
}
