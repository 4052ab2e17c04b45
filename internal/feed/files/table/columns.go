package table

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"ctwatch/internal/feed/files/spelling"
	"ctwatch/internal/scalar"
	"ctwatch/internal/text"
)

// Columns names a table's columns by position.
type Columns []meaning

// columnNames are the names that a list is spelled in.
var columnNames = map[meaning]string{
	{}: "_", {role: dateRole}: "date", {role: timeRole}: "time", {role: symbolRole}: "symbol",
	{role: priceRole}: "price", {role: bidRole}: "bid", {role: askRole}: "ask", {role: sizeRole}: "size",
	barOpen: "open", barHigh: "high", barLow: "low",
	yearPart: "year", monthPart: "month", dayPart: "day", hourPart: "hour", minutePart: "minute", secondPart: "second",
	{partRole, 6}: "millisecond", {partRole, 7}: "microsecond", {partRole, 8}: "nanosecond",
}

// ParseColumns reads a list such as "time,_,price". It also takes the names
// that headers use, so that "date,open,high,low,close,volume" works.
func ParseColumns(list string) (Columns, error) {
	var columns Columns
	var counts [otherRole + 1]int
	names := strings.Split(list, ",")
	hasMonth := slices.ContainsFunc(names, func(name string) bool { return meanings[bare(name)] == monthPart })
	for _, name := range names {
		name = strings.TrimSpace(name)
		m := meanings[bare(name)]
		switch {
		case m.role == noRole && name != "_" && name != "":
			known := []string{"time", "date", "symbol", "price", "bid", "ask", "size"}
			return nil, fmt.Errorf("%s is none of %s and _%s", text.Excerpt(name), strings.Join(known, ", "), text.Suggest(name, known))
		case hasMonth && bare(name) == "day":
			m = dayPart
		case m.role == closeRole:
			m = meaning{role: priceRole}
		case m.role > partRole:
			m = meaning{}
		case m.role < barRole:
			m.rank = 0
		}
		if slices.Contains(columns, m) && m.role != noRole && m.role != priceRole && m.role != barRole {
			return nil, fmt.Errorf("more than one column is the %s; put _ for the other", columnNames[m])
		}
		counts[m.role]++
		columns = append(columns, m)
	}
	switch {
	case counts[priceRole] == 0 && (counts[bidRole] == 0 || counts[askRole] == 0):
		return nil, errors.New("name a price, or both a bid and an ask")
	case counts[priceRole] > 1 && counts[symbolRole]+counts[sizeRole] > 0:
		return nil, errors.New("several prices are symbols side by side, named by the header, and go with no symbol or size column")
	}
	return columns, nil
}

// String spells the list as ParseColumns reads it.
func (c Columns) String() string {
	for len(c) > 0 && c[len(c)-1].role == noRole {
		c = c[:len(c)-1]
	}
	return strings.Join(each(c, func(m meaning) string { return columnNames[m] }), ",")
}

// HasTime reports whether the list has a time, or a part of one.
func (c Columns) HasTime() bool {
	return slices.ContainsFunc(c, func(m meaning) bool { return m.role == dateRole || m.role == timeRole || m.role == partRole })
}

// Uses reports whether the column at index i is read.
func (c Columns) Uses(i int) bool { return i < len(c) && c[i].role != noRole }

// column is one column of the sample.
type column struct {
	meaning
	titled meaning // what the title says, whatever --columns does
	index  int
	title  string
	ticker string   // where symbols stand side by side
	cells  [][]byte // one for each row of the sample
	filled [][]byte // those that hold something
	form   spelling.Form
	// whole says that its numbers have no fraction, and long that some have over three digits in a row.
	whole, long bool
	// epoch says that a column of bare numbers can count from 1970, in unit.
	epoch bool
	unit  scalar.Unit
}

func (c *column) String() string {
	if c.title == "" {
		return fmt.Sprintf("column %d", c.index+1)
	}
	return text.Excerpt(c.title)
}

// profile finds the form that most of the column's values have.
func (c *column) profile() {
	var counts [spelling.Zoned + 1]int
	c.filled, c.form = nil, spelling.Text
	for _, cell := range c.cells {
		if !spelling.IsMissing(cell) {
			c.filled = append(c.filled, cell)
			counts[spelling.FormOf(cell)]++
		}
	}
	// Some times fall on midnight, and some rows are bad.
	if counts[spelling.Local] > 0 {
		counts[spelling.Local] += counts[spelling.Date]
	}
	if c.role != noRole && c.role != qualifierRole {
		counts[spelling.Text] = 0
	}
	for form, n := range counts {
		if n > 0 && n >= counts[c.form] {
			c.form = spelling.Form(form)
		}
	}
	c.whole, c.long = c.all(isWhole), slices.ContainsFunc(c.filled, func(cell []byte) bool { return wholeDigits(cell) > 3 })
}

// count returns how many values pass a test.
func count[T any](values []T, test func(T) bool) (n int) {
	for _, value := range values {
		if test(value) {
			n++
		}
	}
	return n
}

// each returns what a function makes of each value.
func each[T, R any](values []T, convert func(T) R) []R {
	results := make([]R, len(values))
	for i, value := range values {
		results[i] = convert(value)
	}
	return results
}

// most reports whether over half of the column's values pass a test.
func (c *column) most(test func([]byte) bool) bool { return 2*count(c.filled, test) > len(c.filled) }

// all reports whether the column has values, and each passes a test.
func (c *column) all(test func([]byte) bool) bool {
	return count(c.filled, test) == max(len(c.filled), 1)
}

// blank reports whether the column holds nothing but zeros, if that.
func (c *column) blank() bool {
	return !slices.ContainsFunc(c.filled, func(cell []byte) bool { return strings.Trim(string(cell), "0.,") != "" })
}

// number reads a cell well enough to compare columns, before the decimal mark is known.
func (c *column) number(row int) (float64, bool) { return anyNumber(c.cells[row]) }

func anyNumber(cell []byte) (float64, bool) {
	for _, mark := range [...]spelling.Mark{spelling.Point, spelling.Comma} {
		numbers := spelling.Numbers{Mark: mark}
		if value, err := numbers.Size(cell); err == nil {
			return value, true
		}
	}
	return 0, false
}

type columnSet []*column

func (s columnSet) where(keep func(*column) bool) (kept columnSet) {
	for _, c := range s {
		if keep(c) {
			kept = append(kept, c)
		}
	}
	return kept
}

func (s columnSet) named(roles ...role) columnSet {
	return s.where(func(c *column) bool { return slices.Contains(roles, c.role) })
}

// titledAs goes by the titles, whatever --columns says.
func (s columnSet) titledAs(meanings ...meaning) columnSet {
	return s.where(func(c *column) bool { return slices.Contains(meanings, c.titled) })
}

// the returns the first column of a meaning, or nil.
func (s columnSet) the(m meaning) *column {
	return s.where(func(c *column) bool { return c.meaning == m }).first()
}

// present leaves out the columns that are nil.
func present(columns ...*column) columnSet {
	return columnSet(columns).where(func(c *column) bool { return c != nil })
}

// find returns the column that a flag names: by its title, by its name in
// --columns, or by its number.
func (s columnSet) find(flag, name string) (*column, error) {
	for _, matches := range []func(*column) bool{
		func(c *column) bool { return c.title == name },
		func(c *column) bool { return bare(c.title) == bare(name) && bare(name) != "" },
		func(c *column) bool { return c.role != noRole && columnNames[c.meaning] == name },
		func(c *column) bool { return strconv.Itoa(c.index+1) == name },
	} {
		if c := s.where(matches).first(); c != nil {
			return c, nil
		}
	}
	titles := each(s, func(c *column) string { return c.title })
	return nil, fmt.Errorf("%s names %s, but the columns are %s%s", flag, text.Excerpt(name), s, text.Suggest(name, titles))
}

// flagName is how a flag names the column, in a form that a shell leaves alone.
func (c *column) flagName() string {
	if name := strings.Join(words(c.title), "_"); name != "" && wholeDigits([]byte(name)) == 0 {
		return name
	}
	return strconv.Itoa(c.index + 1)
}

// prefer narrows the set, unless that would empty it.
func (s columnSet) prefer(keep func(*column) bool) columnSet {
	if kept := s.where(keep); len(kept) > 0 {
		return kept
	}
	return s
}

// best keeps the columns of the best rank among those that hold something.
// Of columns with the same content it keeps one.
func (s columnSet) best() (best columnSet) {
	s = s.prefer(func(c *column) bool { return !c.blank() })
	for _, c := range s {
		outranked := slices.ContainsFunc(s, func(other *column) bool { return other.rank < c.rank })
		repeated := slices.ContainsFunc(best, func(other *column) bool { return slices.EqualFunc(c.cells, other.cells, slices.Equal) })
		if !outranked && !repeated {
			best = append(best, c)
		}
	}
	return best
}

func (s columnSet) first() *column {
	if len(s) == 0 {
		return nil
	}
	return s[0]
}

func (s columnSet) String() string {
	const most = 12
	titles := each(s[:min(len(s), most)], (*column).String)
	if len(s) > most {
		titles = append(titles, fmt.Sprintf("%d more", len(s)-most))
	}
	if last := len(titles) - 1; last > 0 {
		return strings.Join(titles[:last], ", ") + " and " + titles[last]
	}
	return strings.Join(titles, "")
}
