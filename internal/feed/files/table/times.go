package table

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"time"

	"ctwatch/internal/feed/files/spelling"
	"ctwatch/internal/scalar"
)

// wholeDigits counts the digits before any decimal mark.
func wholeDigits(s []byte) int { return len(s) - len(bytes.TrimLeft(s, "0123456789")) }

func isWhole(s []byte) bool { return wholeDigits(s) == len(s) }

func spellsFullDate(s []byte) bool { return wholeDigits(s) >= 8 && spelling.SpellsDate(s) }

// isSerial is true from 1954 to 2064.
func isSerial(s []byte) bool { return wholeDigits(s) == 5 && s[0] >= '2' && s[0] < '6' }

// isRecentEpoch is true from 2001 to 2033, in any unit.
func isRecentEpoch(s []byte) bool {
	return wholeDigits(s) >= 10 && wholeDigits(s)%3 == 1 && s[0] == '1'
}

// numbering tells what the bare numbers of a time column mean.
func (c *column) numbering() spelling.Numbering {
	switch {
	case c.form != spelling.Number || c.most(spellsFullDate):
		return spelling.Calendar
	case c.epoch && c.unit != scalar.AnyUnit:
		return spelling.Epoch
	case c.role == dateRole && c.most(spelling.SpellsDate):
		return spelling.Calendar
	case c.most(isSerial) && (c.role == dateRole || isSerial(c.filled[0])):
		return spelling.Serial
	}
	return spelling.Epoch
}

// timeForm is the column's form, with bare numbers taken for what they mean.
func (c *column) timeForm() spelling.Form {
	switch {
	case c.form != spelling.Number:
		return c.form
	case c.role == timeRole && !c.epoch && !c.most(spellsFullDate):
		return spelling.Clock
	case c.numbering() == spelling.Epoch:
		return spelling.Zoned
	case c.most(func(s []byte) bool { return wholeDigits(s) <= 8 && len(bytes.Trim(s[wholeDigits(s):], ".,0")) == 0 }):
		return spelling.Date
	}
	return spelling.Local
}

// times picks the column of the time, or those of the date and the time of day.
func (ch *chooser) times() (when, clock *column) {
	named := ch.columns.named(dateRole, timeRole)
	unnamed := ch.columns.named(noRole).where(func(c *column) bool { return c.form >= spelling.Clock })
	of := func(s columnSet, form spelling.Form) columnSet {
		return s.where(func(c *column) bool { return c.timeForm() == form }).best()
	}
	clocks := of(named, spelling.Clock)
	if len(clocks) == 0 {
		clocks = of(unnamed, spelling.Clock)
	}
	for _, s := range []columnSet{named, unnamed} {
		whole := s.where(func(c *column) bool { return c.timeForm() >= spelling.Local }).best()
		whole = whole.prefer(func(c *column) bool { return c.timeForm() == spelling.Zoned })
		switch dates := of(s, spelling.Date); {
		case len(dates) > 0 && len(clocks) > 0 && (len(whole) == 0 || whole[0].rank > clocks[0].rank):
			return ch.one("date", dates), ch.one("time", clocks)
		case len(whole) == 1 && whole[0].role == dateRole && len(clocks) == 1 && clocks[0].form == spelling.Clock && whole[0].atMidnight():
			return whole[0], clocks[0]
		case len(whole) > 0:
			return ch.one("time", whole.distinctTimes()), nil
		case len(dates) > 0:
			return ch.one("date", dates), nil
		}
	}
	if len(clocks) > 0 {
		return ch.one("time", clocks), nil
	}
	if ch.columns.the(yearPart) != nil {
		return nil, nil
	}
	return named.first(), nil
}

// atMidnight reports whether a column of zoned times holds only dates.
func (c *column) atMidnight() bool {
	return c.most(func(s []byte) bool { return bytes.Contains(s, []byte("00:00:00")) })
}

// distinctTimes keeps one of several columns that spell the same times: the
// finest, which is the one that tells most rows apart.
func (s columnSet) distinctTimes() columnSet {
	finest, most := s[0], 0
	var reference []int64
	for _, c := range s {
		reader := spelling.Times{Zone: time.UTC, Numbering: c.numbering(), Unit: c.unit}
		times := each(c.cells, func(cell []byte) int64 { ns, _ := reader.Time(cell); return ns })
		if reference == nil {
			reference = slices.Clone(times)
		}
		if !slices.EqualFunc(times, reference, func(a, b int64) bool { return a == 0 || b == 0 || a/1e9 == b/1e9 }) {
			return s
		}
		if n := len(slices.Compact(times)); n > most {
			finest, most = c, n
		}
	}
	return columnSet{finest}
}

// setUpTimes decides how the chosen columns' times are read.
func (l *Layout) setUpTimes() error {
	o := &l.options
	l.times = spelling.Times{Zone: o.Zone, Order: o.DateOrder, Unit: o.Unit, Numbering: spelling.Calendar}
	c := cmp.Or(l.timeColumns().first(), &column{}) // one day's prices have none
	switch {
	case l.date != nil:
		o.DateOrder, l.times.Order = spelling.YMD, spelling.YMD
	case l.time == nil && o.Date == "":
		return doubtfulTimes("the time of day is in %s, and no column holds the date; give it with --date", l.parts)
	case l.time != nil:
		if err := l.setUpNumbering(c); err != nil {
			return err
		}
	}
	return l.setUpZone(c)
}

func (l *Layout) setUpNumbering(c *column) error {
	o, alone := &l.options, l.clock == nil
	l.times.Numbering = c.numbering()
	switch {
	case o.SerialDates:
		l.times.Numbering = spelling.Serial
	case o.Date != "" && alone && c.timeForm() == spelling.Clock:
		l.time, l.clock, l.times.Numbering = nil, c, spelling.Calendar
	case c.form == spelling.Clock || o.ClockTimes && alone && c.timeForm() == spelling.Clock:
		return doubtfulTimes("%s holds times of day, such as %q, and no column holds the date; give it with --date", c, c.filled[0])
	case c.form != spelling.Number:
	case o.Unit != scalar.AnyUnit && alone && (l.parts == nil || l.times.Numbering == spelling.Epoch):
		l.times.Numbering = spelling.Epoch
		return l.checkEpoch(c)
	case l.times.Numbering == spelling.Serial && c.role != dateRole:
		return doubtfulTimes("%s in %s could be a spreadsheet's date or a count of seconds; settle it with --time-unit days, or with --time-unit s and --date",
			c.filled[0], c)
	case l.times.Numbering == spelling.Epoch && !alone:
		return fmt.Errorf("%s holds numbers such as %s, which are no dates; name the columns with --columns", c, c.filled[0])
	case l.times.Numbering == spelling.Epoch:
		l.times.Unit = c.unit
		return l.checkEpoch(c)
	}
	return nil
}

// setUpZone heeds a zone that the time's title names.
func (l *Layout) setUpZone(c *column) error {
	named, local := zoneIn(c.title), l.times.Numbering != spelling.Epoch && c.form != spelling.Zoned
	if named == "" && l.clock != nil {
		c, named = l.clock, zoneIn(l.clock.title)
	}
	switch {
	case named == "UTC" || named == "GMT":
		l.times.Zone = time.UTC
	case l.times.Zone != nil:
	case named != "" && local:
		return fmt.Errorf("the title %s says that its times are in %s; name that zone with --timezone, such as America/New_York or +02:00", c, named)
	default:
		l.times.Zone = time.UTC
	}
	if local {
		l.LocalZone = l.times.Zone
	}
	return nil
}
