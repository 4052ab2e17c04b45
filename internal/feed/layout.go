package feed

import (
	"bytes"
	"encoding/binary"
	"math"

	"ctwatch/internal/scalar"
	"ctwatch/internal/tick"
)

// A producer writes record after record with the same keys in the same order. A
// layout is such a record with holes where its values were. A text that has the
// same bytes between the holes, and one valid value in each, is valid JSON of the
// same structure, so its trade is in the same holes. Reading it takes a
// comparison or two for each key, and one pass over each value.
//
// Values that a filter looked at are not holes: they must repeat too. Whatever
// is unusual in a hole (an escape, a bad price) makes the layout miss, and the
// record is read the long way. So a layout never rejects, and never disagrees.
type layout struct {
	format *Format
	form   *form
	holes  []hole
	end    literal
	has    [fieldCount]bool
	text   []byte // the record it was traced from, which the literals point into
}

// hole is a value, with the bytes that lead up to it.
type hole struct {
	before  literal
	content content
	field   field
}

type content uint8

const (
	otherString content = iota
	otherNumber
	otherWord // true, false or null
	symbolString
	dateTime
	epochTime
	amount // a price, bid, ask or size
)

// literal is a run of bytes, with its first 16 laid out for two comparisons.
type literal struct {
	words, masks [2]uint64
	text         []byte
}

func newLiteral(text []byte) literal {
	var words, masks [16]byte
	for i := range copy(words[:], text) {
		masks[i] = 0xff
	}
	split := func(b *[16]byte) [2]uint64 {
		return [2]uint64{binary.LittleEndian.Uint64(b[:]), binary.LittleEndian.Uint64(b[8:])}
	}
	return literal{split(&words), split(&masks), text}
}

// startsAt reports whether the first 16 bytes of the literal stand at b[i].
func (l *literal) startsAt(b []byte, i int) bool {
	return (scalar.Word(b, i)&l.masks[0]^l.words[0])|(scalar.Word(b, i+8)&l.masks[1]^l.words[1]) == 0
}

const (
	maxLayouts    = 8
	maxLayoutSize = 4096 // bytes of a record worth learning
	// After its first few layouts a decoder learns from only one miss in so many,
	// so that a feed whose records never repeat does not pay for it each time.
	relearnAfter = 64
)

// layouts holds the layouts of recent records, the most used first.
type layouts struct {
	known    []*layout
	misses   int
	calendar scalar.Calendar
	tick     [1]tick.Tick
	spare    *layout // what the next layout is traced into, to spare an allocation
}

// read returns the tick of a record that fits a known layout, or nil.
func (s *layouts) read(key, b []byte, logged int64) []tick.Tick {
	if len(b) < 8 || len(b) > maxLayoutSize {
		return nil
	}
	for i, l := range s.known {
		if l.read(b, &s.tick[0], &s.calendar) && l.complete(&s.tick[0], key, logged) {
			if i > 0 {
				s.known[i-1], s.known[i] = l, s.known[i-1]
			}
			return s.tick[:]
		}
	}
	return nil
}

// read fills in what the holes of b hold, if b fits.
func (l *layout) read(b []byte, t *tick.Tick, calendar *scalar.Calendar) bool {
	var amounts [8]float64
	i := 0
	for n := range l.holes {
		h := &l.holes[n]
		if !h.before.startsAt(b, i) || len(h.before.text) > 16 && !bytes.HasPrefix(b[i:], h.before.text) {
			return false
		}
		start := i + len(h.before.text)
		switch h.content {
		case amount:
			if amounts[h.field&7], i = scalar.ScanFloat(b, start); i == 0 || i < len(b) && b[i]|0x20 == 'e' {
				amounts[h.field&7], i = longFloat(b, start)
			}
		case symbolString:
			if i = plainEnd(b, start); i == start || i-start > tick.MaxSymbol {
				return false
			}
			t.Symbol = b[start:i]
		case dateTime:
			if t.Time, i = calendar.ScanTime(b, start); i == 0 {
				t.Time, i = l.unusualTime(b, start)
			}
		case epochTime:
			t.Time, i = scalar.ScanEpoch(b, start, l.form.unit)
		case otherString:
			i = plainEnd(b, start)
		case otherNumber:
			i = numberEnd(b, start)
		case otherWord:
			i = wordEnd(b, start)
		}
		if i == 0 {
			return false
		}
	}
	if len(b)-i != len(l.end.text) || !l.end.startsAt(b, i) || len(l.end.text) > 16 && !bytes.Equal(b[i:], l.end.text) {
		return false
	}
	price := amounts[priceField]
	if l.has[bidField] {
		price = scalar.Mid(amounts[bidField], amounts[askField])
	}
	t.Price, t.Size = l.form.priceScale.apply(price), l.form.sizeScale.apply(amounts[sizeField])
	return math.Abs(t.Price) <= math.MaxFloat64 && t.Size >= 0 && t.Size <= math.MaxFloat64
}

// longFloat reads a number with an exponent or more than 19 digits.
func longFloat(b []byte, i int) (float64, int) {
	if end := numberEnd(b, i); end > 0 {
		if f, ok := scalar.ParseFloat(b[i:end]); ok {
			return f, end
		}
	}
	return 0, 0
}

func (l *layout) unusualTime(b []byte, i int) (int64, int) {
	end := plainEnd(b, i)
	if ns, ok := parseTime(b[i:end], l.form.unit, l.format); ok {
		return ns, end
	}
	return 0, 0
}

// complete supplies what the layout has no hole for.
func (l *layout) complete(t *tick.Tick, key []byte, logged int64) bool {
	if !l.has[timeField] {
		if t.Time = logged; logged <= 0 {
			return false
		}
	}
	if !l.has[symbolField] {
		if t.Symbol = key; len(key) == 0 {
			t.Symbol = l.format.symbol
			return len(t.Symbol) > 0
		}
		return plainKey(key)
	}
	return true
}
