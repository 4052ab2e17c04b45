package feed

import (
	"math"
	"slices"
	"time"

	"ctwatch/internal/clock"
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
	form    *form
	holes   []hole
	has     [fieldCount]bool
	kind    tick.Kind
	plain   bool      // a trade with a price, no id, and a symbol in one piece
	whole   bool      // plain, with every value in a hole and none scaled
	special tick.Form // of a bar or an odd lot
}

// hole is a value, with the bytes that lead up to it.
type hole struct {
	words, masks [2]uint64 // those bytes, laid out for two comparisons
	length       int       // how many there are
	content      content
	field        field
}

type content uint8

const (
	nothing content = iota // the bytes go on in the next hole, or end the record
	amount                 // a size, or any of the prices
	symbolString
	stringPart // of an id, or of a symbol that is joined
	numberPart // of an id
	dateTime
	epochTime
	otherString
	otherNumber
	otherWord // true, false or null
)

const (
	maxLayouts = 8
	// After its first few layouts a decoder learns from only one miss in so many,
	// so that a feed whose records never repeat does not pay for it each time.
	relearnAfter = 64
)

// layouts holds the layouts of recent records, the most used first.
type layouts struct {
	format       *Format
	known        []*layout
	spare        *layout // what the next layout is traced into, to spare an allocation
	misses       int
	plainQuarter int64 // of an hour, in which no local time occurs twice

	// The record in hand, and what its holes held.
	record  []byte
	logged  int64
	scanner scalar.Scanner
	amounts [fieldCount]float64
	tick    [1]tick.Tick
	special [1]tick.Tick // a bar or an odd lot, kept apart so that plain ticks have no form to clear
	parts   [fieldCount][]byte
	joined  []byte
}

// read returns the tick of a record that fits a known layout, or nil.
func (s *layouts) read(key, record []byte, logged int64) []tick.Tick {
	if len(record) > scalar.MaxScan {
		return nil
	}
	s.record, s.logged = record, logged
	s.scanner.Load(record)
	for i, l := range s.known {
		if !s.readHoles(l) {
			continue
		}
		t := &s.tick[0]
		t.Price, t.Size, t.ID, t.Kind = s.amounts[priceField], s.amounts[sizeField], 0, l.kind
		if l.whole && t.Size >= 0 || s.complete(l, key) {
			if i > 0 {
				s.known[i-1], s.known[i] = l, s.known[i-1]
			}
			if l.special != tick.Single {
				return s.completeSpecial(l)
			}
			return s.tick[:]
		}
	}
	return nil
}

// completeSpecial returns the tick in hand as a bar or an odd lot. A price of 0 may
// stand for no trading, which is for the long way to judge.
func (s *layouts) completeSpecial(l *layout) []tick.Tick {
	if s.tick[0].Price == 0 {
		return nil
	}
	s.special = s.tick
	t, scale, open := &s.special[0], l.form.priceScale, math.NaN()
	if l.has[openField] {
		open = scale.Apply(s.amounts[openField])
	}
	if l.special == tick.OddLot {
		t.Kind, t.Form = tick.VolumeOnly, tick.OddLot
	} else {
		t.SetBar(open, scale.Apply(s.amounts[highField]), scale.Apply(s.amounts[lowField]))
	}
	return s.special[:]
}

func (s *layouts) readHoles(l *layout) (fits bool) {
	i := 0
	for n := range l.holes {
		h := &l.holes[n]
		if (s.scanner.Word(i)&h.masks[0]^h.words[0])|(s.scanner.Word(i+8)&h.masks[1]^h.words[1]) != 0 {
			return false
		}
		start := i + h.length
		switch i = start; h.content {
		case nothing:
		case amount:
			var f float64
			if f, i = s.scanner.Float(start); i == 0 || byte(s.scanner.Word(i))|0x20 == 'e' {
				f, i = s.longFloat(start)
			}
			s.amounts[h.field] = f
		case symbolString:
			if i = s.stringEnd(start); i == start || i-start > tick.MaxSymbol {
				return false
			}
			symbol := s.record[start:i]
			if symbol[0] == ' ' || symbol[len(symbol)-1] == ' ' {
				if symbol = trimSymbol(symbol); len(symbol) == 0 {
					return false
				}
			}
			s.tick[0].Symbol = symbol
		case stringPart, numberPart:
			i = s.part(h, start)
		case dateTime:
			s.tick[0].Time, i = s.scanner.Time(start)
			if i == 0 {
				s.tick[0].Time, i = s.unusualTime(start)
			}
		case epochTime:
			s.tick[0].Time, i = s.scanner.Epoch(start, l.form.unit)
		case otherString:
			i = s.stringEnd(start)
		case otherNumber:
			if i = s.scanner.Integer(start); i == 0 || continuesNumber(byte(s.scanner.Word(i))) {
				i = numberEnd(s.record, start)
			}
		case otherWord:
			i = wordEnd(s.record, start)
		}
		if i == 0 {
			return false
		}
	}
	return i == len(s.record)
}

// part notes a part of a symbol or an id, and returns its end, or 0.
func (s *layouts) part(h *hole, start int) (end int) {
	if h.content == stringPart {
		end = s.stringEnd(start)
	} else {
		end = s.scanner.Integer(start)
	}
	if end <= start || end-start > maxID {
		return 0
	}
	s.parts[h.field] = s.record[start:end]
	return end
}

func continuesNumber(c byte) bool { return c == '.' || c|0x20 == 'e' }

// stringEnd is plainEnd on the scanner.
func (s *layouts) stringEnd(i int) int {
	for ; ; i += 8 {
		if n := plainBytes(s.scanner.Word(i)); n < 8 {
			return i + n
		}
	}
}

// longFloat reads a number with an exponent or more than 19 digits.
func (s *layouts) longFloat(i int) (float64, int) {
	if end := numberEnd(s.record, i); end > 0 {
		if f, ok := scalar.ParseFloat(s.record[i:end]); ok {
			return f, end
		}
	}
	return 0, 0
}

func (s *layouts) unusualTime(i int) (int64, int) {
	end := s.stringEnd(i)
	if b := s.record[i:end]; isDate(b) {
		if ns, ok := s.format.parseLocal(b, s.logged); ok && (s.logged > 0 || !s.occursTwice(ns)) {
			return ns, end
		}
	}
	return 0, 0
}

// occursTwice reports whether a time lies in the hour that repeats when clocks go back.
func (s *layouts) occursTwice(ns int64) (twice bool) {
	if quarter := ns / int64(15*time.Minute); quarter != s.plainQuarter && s.format.location != time.UTC {
		if _, twice = clock.FirstOccurrence(ns, s.format.location); !twice {
			s.plainQuarter = quarter
		}
	}
	return twice
}

// complete makes a tick of what the holes held, and of the defaults for the rest.
func (s *layouts) complete(l *layout, key []byte) bool {
	t := &s.tick[0]
	t.Size = 0
	if !l.plain && !s.completeUnusual(l) {
		return false
	}
	if l.has[sizeField] {
		t.Size = l.form.sizeScale.Apply(s.amounts[sizeField])
	}
	t.Price = l.form.priceScale.Apply(t.Price)
	if math.Abs(t.Price) > math.MaxFloat64 || t.Size < 0 || t.Size > math.MaxFloat64 {
		return false
	}
	if !l.has[timeField] {
		t.Time = s.logged
		if t.Time <= 0 {
			return false
		}
	}
	switch {
	case l.has[symbolField]:
		return true
	case len(key) == 0:
		t.Symbol = s.format.symbol
		return len(t.Symbol) > 0
	}
	t.Symbol = plainKey(key)
	return t.Symbol != nil
}

// completeUnusual does what a plain layout has no need of.
func (s *layouts) completeUnusual(l *layout) bool {
	t, f := &s.tick[0], l.form
	switch bid, ask := s.amounts[bidField], s.amounts[askField]; {
	case l.kind != tick.Trade:
		t.Price = 0
	case !l.has[bidField]:
	case !f.zeroQuotes && scalar.OneSided(bid, ask):
		return false
	default:
		t.Price = scalar.Mid(bid, ask)
	}
	if l.hasID() {
		id := s.parts[f.id[len(f.id)-1]]
		if s.format.schemas != nil && string(id) == "0" {
			return false
		}
		if len(f.id) > 1 {
			id = s.join(l, f.id)
		}
		t.ID = tick.HashID(id)
	}
	if len(f.symbol) > 1 && l.has[symbolField] {
		t.Symbol = s.join(l, f.symbol)
		padded := func(part field) bool { return len(trimSymbol(s.parts[part])) != len(s.parts[part]) }
		return len(t.Symbol) <= tick.MaxSymbol && !slices.ContainsFunc(f.symbol, padded)
	}
	return true
}

func (l *layout) hasID() bool { return len(l.form.id) > 0 && l.has[l.form.id[len(l.form.id)-1]] }

func (s *layouts) join(l *layout, parts []field) []byte {
	s.joined = s.joined[:0]
	for _, part := range parts {
		if l.has[part] {
			s.joined = append(s.joined, s.parts[part]...)
		}
		s.joined = append(s.joined, joiner)
	}
	return s.joined[:len(s.joined)-1]
}
