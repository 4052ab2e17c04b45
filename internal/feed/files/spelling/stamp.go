package spelling

import (
	"bytes"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// stamp is a time as written: nothing is assumed yet about order or zone.
type stamp struct {
	// fields are year, month and day, unless the order is open: then they are
	// the three numbers as they stood.
	fields    [3]int
	open      bool
	shortYear bool // of an open date: any end could be the year
	hasClock  bool
	clock     time.Duration
	hasOffset bool
	offset    int    // seconds east of UTC
	zone      []byte // a name that stood in place of an offset
}

// scanner holds the part of a value that is still to be read.
type scanner struct{ s []byte }

// number takes a run of digits. Its value is meaningless past 18 of them.
func (c *scanner) number() (value, digits int) {
	s := c.s
	for digits < len(s) && s[digits]-'0' <= 9 {
		value = value*10 + int(s[digits]-'0')
		digits++
	}
	c.s = s[digits:]
	return value, digits
}

func (c *scanner) at(b byte) bool { return len(c.s) > 0 && c.s[0] == b }

// takeBeforeDigit takes one of the bytes in set, if a digit follows it.
func (c *scanner) takeBeforeDigit(set string) bool {
	if len(c.s) < 2 || c.s[1]-'0' > 9 {
		return false
	}
	for i := range len(set) {
		if set[i] == c.s[0] {
			c.s = c.s[1:]
			return true
		}
	}
	return false
}

// skip passes over white space and the characters in set.
func (c *scanner) skip(set string) {
	for len(c.s) > 0 && c.s[0]-'0' > 9 {
		r, n := decodeRune(c.s)
		if !unicode.IsSpace(r) && !strings.ContainsRune(set, r) {
			return
		}
		c.s = c.s[n:]
	}
}

// word looks up the letters that come next, in lower case, and takes them if
// they are in the table.
func (c *scanner) word(table map[string]int) (int, bool) {
	var room [24]byte
	lower, n := room[:0], wordLength(c.s)
	if n == 0 || n > len(room)/2 {
		return 0, false
	}
	for s := c.s[:n]; len(s) > 0; {
		r, size := decodeRune(s)
		lower, s = utf8.AppendRune(lower, unicode.ToLower(r)), s[size:]
	}
	value, ok := table[string(lower)]
	if ok {
		c.s = c.s[n:]
	}
	return value, ok
}

var (
	// dateWords gives a month's number, and 0 for a word that adds nothing.
	dateWords = Vocabulary(map[int]string{
		0: "st nd rd th of de mon tue tues wed thu thur thurs fri sat sun monday tuesday wednesday thursday friday saturday sunday",
		1: "jan january januar janv janvier ene enero gen", 2: "feb february februar févr février febrero fev",
		3: "mar march mär märz mrz mars marzo mrt", 4: "apr april avr avril abr abril",
		5: "may mai mayo mag mei", 6: "jun june juni juin junio giu",
		7: "jul july juli juil juillet julio lug", 8: "aug august août ago agosto",
		9: "sep sept september septembre septiembre set", 10: "oct october okt oktober octobre octubre ott out",
		11: "nov november novembre noviembre", 12: "dec december dez dezember déc décembre dic diciembre",
	})
	halves = map[string]int{"am": 0, "pm": 1}
	atWord = map[string]int{"at": 0}
)

const dateSeparators = "-/.,年月日년월일"

// scanStamp reads a date with an optional time of day and zone.
func scanStamp(s []byte, st *stamp) bool {
	c := scanner{s}
	if n := digitsAt(s); n > 4 {
		c.s = withoutPointZero(s)
		if !c.compactDate(st, n) {
			return false
		}
	} else if !c.date(st) {
		return false
	}
	if len(c.s) > 0 && !st.hasClock {
		if !c.takeBeforeDigit(" T_D-:") {
			c.skip(".,;日일")
			c.word(atWord)
			c.skip("")
		}
		if digitsAt(c.s) > 0 && !c.clock(st, 0) {
			return false
		}
	}
	return len(c.s) == 0 || c.zone(st) && len(c.s) == 0
}

// withoutPointZero undoes what a column of floats does to 20240301.
func withoutPointZero(s []byte) []byte {
	if n := digitsAt(s); len(s) == n+2 && (s[n] == '.' || s[n] == ',') && s[n+1] == '0' {
		return s[:n]
	}
	return s
}

// compactDate reads a date without separators from a run of n digits. A time
// of day may follow in the same run.
func (c *scanner) compactDate(st *stamp, n int) bool {
	// Ten digits are seconds since the epoch, at least until 2033.
	hourly := n == 10 && string(c.s[:2]) == "20"
	if n != 6 && n != 8 && n != 12 && n != 14 && n != 17 && !hourly {
		return false
	}
	date := scanner{c.s[:min(n, 8)]}
	c.s = c.s[len(date.s):]
	switch v, _ := date.number(); {
	case n == 6:
		st.fields, st.open, st.shortYear = [3]int{v / 1e4, v / 100 % 100, v % 100}, true, true
	case v/1e6 >= 18 && v/1e6 <= 21 && v/100%100 <= 12:
		st.fields = [3]int{v / 1e4, v / 100 % 100, v % 100}
	case v/100%100 == 19 || v/100%100 == 20:
		st.fields, st.open = [3]int{v / 1e6, v / 1e4 % 100, v % 1e4}, true
	default:
		return false
	}
	if hourly {
		hour, _ := c.number()
		st.hasClock, st.clock = true, time.Duration(hour)*time.Hour
	}
	return st.clock < 24*time.Hour
}

// date reads up to three numbers and names of months.
func (c *scanner) date(st *stamp) bool {
	var values, digits [3]int
	count, month := 0, 0
	for parts := 0; parts < 3 && len(c.s) > 0; {
		if parts > 0 && !c.takeBeforeDigit("-/.") {
			c.skip(dateSeparators)
		}
		if n := digitsAt(c.s); n == 0 {
			number, ok := c.word(dateWords)
			if !ok || number > 0 && month > 0 {
				return false
			}
			c.skip(",")
			if number > 0 {
				month, parts = number, parts+1
			}
		} else if month > 0 && parts == 2 && !st.hasClock && n <= 2 && n < len(c.s) && c.s[n] == ':' {
			// As in "Fri Mar 1 14:30:00 UTC 2024", the year comes last.
			if !c.clock(st, 0) || !c.zone(st) {
				return false
			}
		} else {
			values[count], digits[count] = c.number()
			count, parts = count+1, parts+1
		}
	}
	return st.arrange(values, digits, month)
}

// arrange puts the numbers of a date in their places, as far as their lengths
// and a month's name tell.
func (st *stamp) arrange(v, digits [3]int, month int) bool {
	short := func(i int) bool { return digits[i] == 1 || digits[i] == 2 }
	switch {
	case month > 0 && digits[0] == 4 && digits[1] == 0:
		st.fields = [3]int{v[0], month, 1}
	case month > 0 && digits[0] == 4 && short(1):
		st.fields = [3]int{v[0], month, v[1]}
	case month > 0 && short(0) && digits[1] == 4:
		st.fields = [3]int{v[1], month, v[0]}
	case month > 0 && short(0) && digits[1] == 2:
		st.fields = [3]int{fullYear(v[1]), month, v[0]}
	case digits[0] == 4 && short(1) && short(2):
		st.fields = v
	case short(0) && short(1) && (digits[2] == 4 || digits[2] == 2):
		st.fields, st.open, st.shortYear = v, true, digits[2] == 2
	default:
		return false
	}
	return true
}

// fullYear follows POSIX: 69 is 1969 and 68 is 2068.
func fullYear(yy int) int {
	if yy < 69 {
		return 2000 + yy
	}
	return 1900 + yy
}

// clock reads a time of day. Without colons it has width digits, of which
// leading zeros may be lost; a width of 0 stands for as many as there are.
func (c *scanner) clock(st *stamp, width int) bool {
	hour, digits := c.number()
	var minute, second int
	var fraction time.Duration
	complete := true
	switch {
	case digits == 0:
		return false
	case digits <= 2 && c.takeBeforeDigit(":."):
		if minute, digits = c.number(); digits > 2 {
			return false
		}
		if c.takeBeforeDigit(":.") {
			if second, digits = c.number(); digits > 2 {
				return false
			}
			fraction = c.fraction(".,:")
		}
	case max(width, digits) <= 2:
		complete = false
	case max(width, digits) <= 4:
		hour, minute = hour/100, hour%100
	case max(width, digits) <= 6:
		hour, minute, second, fraction = hour/1e4, hour/100%100, hour%100, c.fraction(".,: ")
	case max(width, digits) <= 15: // milliseconds, microseconds or nanoseconds follow the seconds
		perSecond := [...]int{1e3, 1e6, 1e9}[(max(width, digits)-7)/3]
		fraction = time.Duration(hour%perSecond) * (time.Second / time.Duration(perSecond))
		hour /= perSecond
		hour, minute, second = hour/1e4, hour/100%100, hour%100
	default:
		return false
	}
	if half, ok := c.halfOfDay(); ok {
		if hour > 12 {
			return false
		}
		hour, complete = hour%12+12*half, true
	}
	st.hasClock, st.clock = true, time.Duration(hour*3600+minute*60+second)*time.Second+fraction
	return complete && minute < 60 && second <= 60 && (hour < 24 || st.clock == 24*time.Hour)
}

// fraction reads the part of a second that follows one of the marks.
func (c *scanner) fraction(marks string) (d time.Duration) {
	if !c.takeBeforeDigit(marks) {
		return 0
	}
	n := digitsAt(c.s)
	for i := range 9 {
		if d *= 10; i < n {
			d += time.Duration(c.s[i] - '0')
		}
	}
	c.s = c.s[n:]
	return d
}

func (c *scanner) halfOfDay() (int, bool) {
	if len(c.s) < 2 {
		return 0, false
	}
	ahead := *c
	ahead.skip("-")
	half, ok := ahead.word(halves)
	if ok {
		*c = ahead
	}
	return half, ok
}

// zone reads a zone's name, an offset, or both, as in GMT+0100.
func (c *scanner) zone(st *stamp) bool {
	c.skip("")
	st.zone = c.zoneName()
	if west := c.at('-'); c.takeBeforeDigit("+-") {
		hours, digits := c.number()
		minutes := 0
		if digits > 2 {
			hours, minutes = hours/100, hours%100
		} else if c.takeBeforeDigit(":") {
			minutes, digits = c.number()
		}
		if digits > 4 || hours > 18 || minutes > 59 || len(st.zone) > 0 && string(st.zone) != "GMT" && string(st.zone) != "UTC" {
			return false
		}
		st.hasOffset, st.offset = true, hours*3600+minutes*60
		if west {
			st.offset = -st.offset
		}
		// A name after the offset says the same again.
		c.skip("")
		c.zoneName()
		if end := bytes.IndexAny(c.s, ")]"); end > 0 && (c.at('(') || c.at('[')) {
			c.s = c.s[end+1:]
		}
	}
	return true
}

// zoneName takes an abbreviation in capitals or a name such as US/Eastern.
func (c *scanner) zoneName() []byte {
	n, capitals := 0, true
	for ; n < len(c.s) && (c.s[n]|0x20-'a' < 26 || n > 0 && (c.s[n] == '/' || c.s[n] == '_')); n++ {
		capitals = capitals && c.s[n] <= 'Z'
	}
	name := c.s[:n]
	if (!capitals || n > 5) && bytes.IndexByte(name, '/') < 0 {
		return nil
	}
	c.s = c.s[n:]
	return name
}
