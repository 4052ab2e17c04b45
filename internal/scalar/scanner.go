package scalar

import (
	"encoding/binary"
	"math/bits"
)

// MaxScan is the longest record that a Scanner holds.
const MaxScan = window - 64

const (
	window = 4096
	// ones has a 1 in every byte, so ones*c has c in every byte.
	ones = 0x0101010101010101
)

// Scanner reads the values of one record eight bytes at a time. It works on a
// copy that ends in zeros, within an array of fixed size: the copy costs less
// than checking each read against the record's end would.
//
// Each reading method takes the position of a value and returns where it ends,
// or 0 if it does not read it. The zero value is ready for use.
type Scanner struct {
	text [window + 8]byte
	// The last date that was worked out, since the next time is nearly always of
	// the same day: its text up to the T, as two overlapping words.
	date     [2]uint64
	midnight int64
}

// Load replaces the record. It must be no longer than MaxScan.
func (s *Scanner) Load(record []byte) {
	n := copy(s.text[:MaxScan], record)
	binary.LittleEndian.PutUint64(s.text[n:], 0)
}

// Word returns the eight bytes from position i on, the first in the lowest place.
func (s *Scanner) Word(i int) uint64 {
	i &= window - 1
	return binary.LittleEndian.Uint64(s.text[i : i+8])
}

func (s *Scanner) at(i int) byte { return s.text[i&(window-1)] }

// leadingDigits counts the digits that a word starts with.
func leadingDigits(w uint64) int {
	return bits.TrailingZeros64(((w+ones*(0x7f-'9'))|(w-ones*'0'))&(ones*0x80)) >> 3
}

// firstBytes has the lowest n bytes of a word set.
var firstBytes = [16]uint64{0, 1<<8 - 1, 1<<16 - 1, 1<<24 - 1, 1<<32 - 1, 1<<40 - 1, 1<<48 - 1, 1<<56 - 1, 1<<64 - 1}

// eightDigits is the number that a word of digits spells. A zero byte counts as 0.
func eightDigits(w uint64) uint64 {
	w = w & (ones * 0x0f) * (10<<8 + 1) >> 8
	w = w & 0x00ff00ff00ff00ff * (100<<16 + 1) >> 16
	return w & 0x0000ffff0000ffff * (10000<<32 + 1) >> 32
}

// moreDigits appends the run of digits at i to those of m. The caller guards
// against overflow by its length.
func (s *Scanner) moreDigits(i int, m uint64) (_ uint64, end int) {
	for {
		w := s.Word(i)
		n := leadingDigits(w)
		if n < 8 {
			return m*pow10[n] + eightDigits(w<<8<<((56-8*n)&63)), i + n
		}
		m, i = m*1e8+eightDigits(w), i+8
	}
}

// Integer passes over a JSON integer that is not negative.
func (s *Scanner) Integer(i int) (end int) {
	end = i
	for n := 8; n == 8; end += n {
		n = leadingDigits(s.Word(end))
	}
	if end == i || end > i+1 && s.at(i) == '0' {
		return 0
	}
	return end
}

// Float reads a JSON number of up to 19 digits, and stops before any exponent.
func (s *Scanner) Float(i int) (f float64, end int) {
	w := s.Word(i)
	whole := leadingDigits(w)
	if whole == 0 || whole == 8 || whole > 1 && byte(w) == '0' {
		return s.unusualFloat(i)
	}
	// Digits that are followed by zeros, with the point moved to match, spell the
	// same number. So a short one needs no shifting, only its point taken out.
	before := firstBytes[whole&15]
	if s.at(i+whole) != '.' {
		return float64(int64(eightDigits(w&before))) / exactPow10[8-whole], i + whole
	}
	w = w&before | s.Word(i+1)&^before
	digits := leadingDigits(w)
	switch digits {
	case whole:
		return 0, 0
	case 8:
		m, end := s.moreDigits(i+9, eightDigits(w))
		if digits = end - i - 1; digits > maxDigits {
			return 0, 0
		}
		return toFloat(m, digits-whole), end
	}
	return float64(int64(eightDigits(w&firstBytes[digits&15]))) / exactPow10[8-whole], i + digits + 1
}

// unusualFloat reads a number that is negative, or has eight digits before its point.
func (s *Scanner) unusualFloat(i int) (f float64, end int) {
	if s.at(i) == '-' && isDigit(s.at(i+1)) {
		f, end = s.Float(i + 1)
		return -f, end
	}
	m, _, places, end := s.decimal(i)
	return toFloat(m, places), end
}

// decimal reads up to 19 digits that do not start with 0, and may have a point.
func (s *Scanner) decimal(i int) (m uint64, whole, places, end int) {
	m, end = s.moreDigits(i, 0)
	if whole = end - i; s.at(end) == '.' {
		m, end = s.moreDigits(end+1, m)
		if places = end - i - whole - 1; places == 0 {
			return 0, 0, 0, 0
		}
	}
	if whole == 0 || whole+places > maxDigits || s.at(i) == '0' {
		return 0, 0, 0, 0
	}
	return m, whole, places, end
}

// Epoch reads an epoch of 1 or more, and stops before any exponent.
func (s *Scanner) Epoch(i int, unit Unit) (ns int64, end int) {
	m, whole, places, end := s.decimal(i)
	if ns, ok := unit.toNanoseconds(m, whole, places); ok {
		return ns, end
	}
	return 0, 0
}

// Time reads an RFC 3339 time.
func (s *Scanner) Time(i int) (ns int64, end int) {
	if (s.Word(i) != s.date[0] || s.Word(i+3) != s.date[1] || s.date[0] == 0) && !s.turnTo(i) {
		return 0, 0
	}
	seconds, ok := secondOfDay(s.Word(i + 11))
	if !ok {
		return 0, 0
	}
	ns, end = s.midnight+seconds*1e9, i+19
	if s.at(end) == '.' {
		w := s.Word(end + 1)
		n := leadingDigits(w)
		if n == 0 {
			return 0, 0
		}
		ns, end = ns+10*int64(eightDigits(w&firstBytes[n&15])), end+1+n
		if c := s.at(end); isDigit(c) {
			ns, end = ns+int64(c-'0'), end+1
		}
	}
	if s.at(end) == 'Z' {
		return ns, end + 1
	}
	const width = len("+01:00")
	if offset, ok := parseOffset(s.text[end : end+width]); ok && s.at(end+3) == ':' {
		return ns - int64(offset), end + width
	}
	return 0, 0
}

func (s *Scanner) turnTo(i int) bool {
	day, ok := parseDate(s.text[i:])
	// Within these years no time of day or offset can overflow.
	if c := s.at(i + 10); !ok || c != 'T' && c != ' ' || day.Year() < 1678 || day.Year() > 2261 {
		return false
	}
	s.date, s.midnight = [2]uint64{s.Word(i), s.Word(i + 3)}, day.UnixNano()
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
