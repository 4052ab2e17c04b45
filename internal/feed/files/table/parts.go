package table

import (
	"bytes"
	"math"
	"time"

	"ctwatch/internal/feed/files/spelling"
)

// partUnits has the length of each part of a time of day, by its rank.
var partUnits = [...]time.Duration{3: time.Hour, time.Minute, time.Second, time.Millisecond, time.Microsecond, time.Nanosecond}

func isYear(cell []byte) bool {
	cell = bytes.TrimSuffix(cell, []byte(".0"))
	return len(cell) == 4 && isWhole(cell) && string(cell) >= "1700" && string(cell) < "2200"
}

// isYearAndMonth is true of 202403 and 2024-03.
func isYearAndMonth(cell []byte) bool {
	if len(cell) != 6 && (len(cell) != 7 || cell[4] != '-') {
		return false
	}
	month := cell[len(cell)-2:]
	return isYear(cell[:4]) && isWhole(month) && string(month) >= "01" && string(month) <= "12"
}

// holdsMonths tells 201012 and then 201101 from days in the autumn of 2020.
func (c *column) holdsMonths() bool {
	return c.all(isYearAndMonth) && (c.role == partRole || !c.all(spelling.SpellsDate) ||
		!c.all(func(cell []byte) bool { return bytes.HasPrefix(cell, c.filled[0][:4]) }))
}

// reviewTimeTitles lets the values of the columns of time overrule their titles:
// an "hour" may hold 09:30, and a "date" only years.
func (s columnSet) reviewTimeTitles(o *Options) {
	hasMonth, hasHour := s.the(yearPart) != nil && s.the(monthPart) != nil, s.the(hourPart) != nil
	for _, c := range s.named(dateRole, timeRole, partRole) {
		below := func(limit float64) bool {
			return c.most(func(cell []byte) bool { n, _ := anyNumber(cell); return n < limit })
		}
		switch {
		case c.role == dateRole && c.all(isYear), (c.role == dateRole && o.DateOrder == "" || c.meaning == monthPart) && c.holdsMonths():
			c.meaning = yearPart
		case c.role == dateRole && hasMonth && c.form == spelling.Number && below(32):
			c.meaning = dayPart
		case c.role != partRole:
		case c.form >= spelling.Clock || c.most(isRecentEpoch) || c.most(spellsFullDate):
			c.meaning = meaning{timeRole, weakTime}
		case o.Columns != nil:
		case len(c.filled) == 0, c.form != spelling.Number && c.meaning != monthPart, !hasHour && bare(c.title) == "min":
			c.meaning = meaning{}
		case c.meaning == hourPart && !below(25), c.meaning == minutePart && !hasHour && c.all(isCompactClock):
			c.meaning = meaning{timeRole, weakTime}
		}
		if c.role == dateRole || c.role == timeRole {
			c.judgeEpoch(o)
		}
	}
}

// weakTime is the rank of a time under the title of one of its parts.
const weakTime = 3

// addParts adds the columns that hold what the time and the clock leave out.
// Others merely repeat a part of them, and count only if the user has named them.
func (c *choice) addParts(columns columnSet, named bool) {
	if year := columns.the(yearPart); year != nil && (c.time == nil || c.clock == nil && c.time.timeForm() == spelling.Clock) {
		c.time, c.clock, c.date = nil, c.time, present(year, columns.the(monthPart))
		if len(c.date) == 2 {
			c.date = append(c.date, present(columns.the(dayPart))...)
		}
	}
	first := hourPart.rank
	if finest := present(c.clock, c.time).first(); finest != nil && !named && finest.timeForm() != spelling.Date {
		first = finest.firstMissingPart()
	}
	for rank := first; rank < len(partUnits); rank++ {
		if part := columns.the(meaning{partRole, rank}); part != nil && (first == hourPart.rank || part.staysBelow(partUnits[first-1])) {
			c.parts = append(c.parts, part)
		}
	}
}

// firstMissingPart is the rank of the largest part that a column of times lacks.
func (c *column) firstMissingPart() int {
	switch {
	case c.form != spelling.Number && c.all(func(cell []byte) bool { return bytes.Count(cell, []byte(":")) == 1 }):
		return secondPart.rank
	case c.all(func(cell []byte) bool {
		if c.form == spelling.Number {
			return isWhole(cell) && (len(cell) <= 6 || len(cell) == 10 && c.epoch)
		}
		return !bytes.ContainsAny(cell[bytes.IndexByte(cell, ':')+1:], ".,")
	}):
		return secondPart.rank + 1
	}
	return len(partUnits)
}

func (c *column) staysBelow(limit time.Duration) bool {
	return c.all(func(cell []byte) bool {
		n, _ := anyNumber(cell)
		return n*float64(partUnits[c.rank]) < float64(limit)
	})
}

// timeFromParts reads a time that is spread over columns.
func (d *Decoder) timeFromParts(date, clock []byte) (int64, error) {
	l := d.layout
	if l.date != nil {
		date = d.dateFromParts()
	}
	if l.clock != nil && len(clock) == 0 {
		return 0, spelling.ErrUnreadable
	}
	// Only the first part may run past the next larger unit, as seconds since midnight do.
	sum, limit := time.Duration(0), 24*time.Hour
	for _, c := range l.parts {
		n, ok := anyNumber(d.row.cell(c.index))
		part := math.Round(n * float64(partUnits[c.rank]))
		if !ok || part < 0 || part > float64(limit) {
			return 0, spelling.ErrUnreadable
		}
		sum, limit = sum+time.Duration(part), partUnits[c.rank]
	}
	return d.times.Later(date, clock, sum)
}

// dateFromParts spells the row's date as 2024-3-5, with a 1 for what it lacks.
func (d *Decoder) dateFromParts() []byte {
	d.day = d.day[:0]
	fields := len(d.layout.date)
	for _, c := range d.layout.date {
		cell := bytes.TrimSuffix(d.row.cell(c.index), []byte(".0"))
		if fields == 1 && isYearAndMonth(cell) {
			d.day, cell, fields = append(append(d.day, cell[:4]...), '-'), cell[len(cell)-2:], 2
		}
		d.day = append(append(d.day, cell...), '-')
	}
	d.day = append(d.day, "1-1-"[:2*(3-fields)]...)
	return d.day[:len(d.day)-1]
}
