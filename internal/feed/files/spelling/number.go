// Package spelling reads numbers and times as people and spreadsheets write
// them. Where a spelling has two readings it never picks one: it gathers
// evidence from other values, or says that the value is ambiguous.
package spelling

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"ctwatch/internal/scalar"
)

// Mark is a decimal mark. The zero value stands for one that is not known.
type Mark byte

// The decimal marks.
const (
	Point Mark = '.'
	Comma Mark = ','
)

var (
	// ErrUnreadable is the error for a value that has no reading.
	ErrUnreadable = errors.New("unreadable")
	// ErrAmbiguous is the error for a value whose reading is not settled.
	ErrAmbiguous = errors.New("ambiguous")
)

// maxNumber is the longest number, in bytes.
const maxNumber = 96

// Numbers reads the numbers of one table. It is not safe for concurrent use.
type Numbers struct {
	Mark  Mark
	plain [maxNumber + 8]byte
}

// Price reads a finite number, with any grouping, currency and style of sign.
func (n *Numbers) Price(s []byte) (float64, error) { return n.read(s, false) }

// Size is Price that also takes a multiplier, as in 65.59K.
func (n *Numbers) Size(s []byte) (float64, error) { return n.read(s, true) }

func (n *Numbers) read(s []byte, size bool) (float64, error) {
	if n.Mark == Point || digitsAt(s) == len(s) {
		if value, ok := scalar.ParseFloat(s); ok {
			return value, nil
		}
	}
	f, ok := undress(s, size)
	if !ok {
		return 0, ErrUnreadable
	}
	if n.Mark != 0 {
		return n.value(f, n.Mark)
	}
	withPoint, pointErr := n.value(f, Point)
	withComma, commaErr := n.value(f, Comma)
	switch {
	case pointErr != nil:
		return withComma, commaErr
	case commaErr == nil && withPoint != withComma:
		return 0, ErrAmbiguous
	}
	return withPoint, nil
}

// figure is a number without what stood around it.
type figure struct {
	digits   []byte // with their separators and exponent
	negative bool
	power    string // the exponent that a multiplier stands for
	size     bool
}

var multipliers = map[string]string{"K": "e3", "k": "e3", "M": "e6", "B": "e9", "bn": "e9", "T": "e12"}

var currencies = Vocabulary(map[bool]string{true: "USD EUR GBP JPY CHF CAD AUD NZD CNY HKD SGD INR KRW RUB BRL MXN ZAR TRY SEK NOK DKK PLN CZK HUF " +
	"USDT USDC BTC ETH US C CA A AU NZ HK S NT R Rs kr zł Kč Ft Fr руб 円 元 원"})

func undress(s []byte, size bool) (f figure, ok bool) {
	first, last := 0, len(s)-1
	for first < len(s) && s[first]-'0' > 9 {
		first++
	}
	if first == len(s) || len(s) > maxNumber {
		return f, false
	}
	for s[last]-'0' > 9 {
		last--
	}
	if first > 0 && (s[first-1] == '.' || s[first-1] == ',') {
		if first--; first > 0 && s[first-1] >= 'A' && s[first-1] <= 'z' {
			return f, false // the dot of "Rs.500" is no decimal mark
		}
	}
	if last+1 < len(s) && s[last+1] == '.' {
		last++
	}
	f = figure{digits: s[first : last+1], size: size}
	before, after := s[:first], s[last+1:]
	if len(f.digits) == len(s) {
		return f, true
	}
	if bytes.Count(before, []byte("(")) != bytes.Count(after, []byte(")")) {
		return f, false
	}
	return f, f.take(before, false) && f.take(after, true)
}

// take reads the signs, currencies and multiplier on one side of the digits.
func (f *figure) take(s []byte, after bool) bool {
	for len(s) > 0 {
		r, n := decodeRune(s)
		switch {
		case r == '-' || r == '−' || r == '(' && !after:
			if f.negative {
				return false
			}
			f.negative = true
		case unicode.IsLetter(r):
			n = wordLength(s)
			if power, ok := multipliers[string(s[:n])]; ok && after && f.size && f.power == "" {
				f.power = power
			} else if !currencies[string(s[:n])] {
				return false
			}
		case r == '+' && !after, r == ')' && after, unicode.IsSpace(r), unicode.Is(unicode.Sc, r):
		default:
			return false
		}
		s = s[n:]
	}
	return true
}

// decodeRune takes a byte that is not UTF-8 for Windows-1252, whose currency
// signs and no-break space most code pages share.
func decodeRune(s []byte) (rune, int) {
	r, n := utf8.DecodeRune(s)
	switch {
	case r != utf8.RuneError || n != 1:
		return r, n
	case s[0] == 0x80:
		return '€', 1
	}
	return rune(s[0]), 1
}

func wordLength(s []byte) (n int) {
	for n < len(s) {
		r, size := decodeRune(s[n:])
		if !unicode.IsLetter(r) {
			break
		}
		n += size
	}
	return n
}

// value reads the figure under one decimal mark. It spells the number plainly
// and parses that, so that the result is rounded only once.
func (n *Numbers) value(f figure, mark Mark) (float64, error) {
	plain := n.plain[:0]
	if f.negative {
		plain = append(plain, '-')
	}
	whole, exponent := f.digits, []byte(nil)
	if i := slices.IndexFunc(whole, func(b byte) bool { return b|0x20 == 'e' }); i >= 0 {
		whole, exponent = whole[:i], whole[i:]
	}
	whole, fraction, marked := bytes.Cut(whole, []byte{byte(mark)})
	// Bond prices are written 110'165, in thirty-seconds.
	if !marked && !f.size && bytes.IndexByte(whole, '\'') >= 0 {
		return 0, ErrUnreadable
	}
	plain, ok := appendUngrouped(plain, whole)
	if !ok || digitsAt(fraction) != len(fraction) || exponent != nil && digitsAt(whole) != len(whole) {
		return 0, ErrUnreadable
	}
	if len(fraction) > 0 {
		plain = append(append(plain, '.'), fraction...)
	}
	value, ok := scalar.ParseFloat(append(append(plain, exponent...), f.power...))
	if !ok {
		return 0, ErrUnreadable
	}
	return value, nil
}

// appendUngrouped appends the digits of a whole number. Groups must be those of
// thousands, or of lakhs and crores, so that 12,5 is never taken for 125.
func appendUngrouped(dst, s []byte) ([]byte, bool) {
	n := digitsAt(s)
	if len(s) == 0 {
		return append(dst, '0'), true
	}
	if n < len(s) && (n == 0 || n > 3 || s[0] == '0') {
		return dst, false
	}
	dst, s = append(dst, s[:n]...), s[n:]
	for previous := rune(0); len(s) > 0; {
		separator, size := decodeRune(s)
		switch separator {
		case ',', '.', ' ', '\'', '’', '\u00a0', '\u2009', '\u202f':
		default:
			return dst, false
		}
		s = s[size:]
		n = digitsAt(s)
		lakh := n == 2 && separator == ',' && n < len(s)
		if n != 3 && !lakh || previous != 0 && separator != previous {
			return dst, false
		}
		dst, s, previous = append(dst, s[:n]...), s[n:], separator
	}
	return dst, true
}

// digitsAt counts the digits that s starts with.
func digitsAt(s []byte) (n int) {
	for n < len(s) && s[n]-'0' <= 9 {
		n++
	}
	return n
}

// IsNumber reports whether s is a number under either decimal mark.
func IsNumber(s []byte) bool {
	var n Numbers
	_, err := n.Size(s)
	return !errors.Is(err, ErrUnreadable)
}

var missing = Vocabulary(map[bool]string{true: `null NULL Null None none nil NA N/A n/a N/D #N/A <NA> NaT \N - -- --- . – —`})

// IsMissing reports whether s is empty, or one of the ways to say so.
func IsMissing(s []byte) bool { return len(s) == 0 || missing[string(s)] || string(s) == "#N/A N/A" }

// Vocabulary takes the words for each value, with spaces between them, and
// returns the value of each word.
func Vocabulary[T comparable](wordsFor map[T]string) map[string]T {
	values := map[string]T{}
	for value, words := range wordsFor {
		for word := range strings.FieldsSeq(words) {
			values[word] = value
		}
	}
	return values
}
