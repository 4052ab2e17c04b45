package feed

import (
	"encoding/binary"
	"slices"

	"ctwatch/internal/scalar"
	"ctwatch/internal/tick"
)

// learn keeps the layout of a document that gave exactly one tick, in place of
// the least used one.
func (s *layouts) learn(doc *document, found *selection, around *envelope) {
	s.misses++
	if len(doc.data) > scalar.MaxScan || s.misses > maxLayouts && s.misses%relearnAfter != 0 {
		return
	}
	if t := &found.trades[0]; around.converted || t.kind == tick.Heartbeat ||
		(s.format.date != "" || s.format.unit != scalar.AnyUnit) && !doc.blank(t.values[timeField]) && !isDate(doc.text(t.values[timeField])) {
		return
	}
	if s.spare == nil {
		s.spare = &layout{}
	}
	l := s.spare
	// A record can miss the very layout that it would teach, by an escape or a binary key.
	if !l.trace(doc, found, around) || slices.ContainsFunc(s.known, l.equal) {
		return
	}
	s.spare = nil
	if len(s.known) == maxLayouts {
		s.known, s.spare = s.known[:maxLayouts-1], s.known[maxLayouts-1]
	}
	s.known = append(s.known, l)
}

func (l *layout) equal(other *layout) bool {
	return slices.Equal(l.holes, other.holes)
}

// trace makes l the layout of doc, and reports whether doc has one.
func (l *layout) trace(doc *document, found *selection, around *envelope) bool {
	t := &found.trades[0]
	*l = layout{form: t.form, holes: l.holes[:0], kind: t.kind}
	fixedFrom, fixedTo := around.fixed(doc)
	from := int32(0)
	for i, v := range doc.nodes {
		n := int32(i)
		f := slices.Index(t.values[:], n)
		if f >= 0 && !doc.blank(n) && (!doc.isText(n) || n >= fixedFrom && n < fixedTo) {
			return false
		}
		if v.key || v.kind == kindArray || v.kind == kindObject || n >= fixedFrom && n < fixedTo {
			continue
		}
		fixed, filtered := found.lengthRead(n)
		held := fieldCount
		if f >= 0 {
			if doc.blank(n) {
				continue
			}
			if filtered || slices.Contains(t.values[f+1:], n) || slices.Contains(t.form.symbol, field(f)) && v.kind != kindString {
				return false
			}
			held, l.has[f] = field(f), true
		} else if filtered && (v.escaped || v.kind != kindString || fixed > v.end-v.start) {
			continue
		}
		l.addHole(doc.data[from:v.start+fixed], contentOf(doc, n, t.form, held), held)
		from = v.end
	}
	l.addHole(doc.data[from:], nothing, fieldCount)
	l.plain = l.kind == tick.Trade && !l.has[bidField] && !l.hasID() && len(t.form.symbol) <= 1
	switch {
	case l.kind != tick.Trade:
	case t.oddLot && !l.has[priceField]:
		return false
	case t.oddLot:
		l.special = tick.OddLot
	case l.has[highField] && l.has[lowField]:
		l.special = tick.Bar
	}
	l.whole = l.plain && l.has[symbolField] && l.has[timeField] && l.has[sizeField] &&
		t.form.priceScale == scalar.Scale{} && t.form.sizeScale == scalar.Scale{}
	return true
}

func (l *layout) addHole(before []byte, c content, f field) {
	for {
		var words, masks [16]byte
		h := hole{length: copy(words[:], before)}
		for i := range h.length {
			masks[i] = 0xff
		}
		for i := range 2 {
			h.words[i], h.masks[i] = binary.LittleEndian.Uint64(words[8*i:]), binary.LittleEndian.Uint64(masks[8*i:])
		}
		if before = before[h.length:]; len(before) == 0 {
			h.content, h.field = c, f
			l.holes = append(l.holes, h)
			return
		}
		l.holes = append(l.holes, h)
	}
}

// lengthRead is how much of a value the filters looked at, if they did.
func (s *selection) lengthRead(n int32) (length int32, filtered bool) {
	for _, r := range s.read {
		if r.node == n {
			length, filtered = max(length, r.length), true
		}
	}
	return length, filtered
}

func contentOf(doc *document, n int32, in *form, f field) content {
	isPart := f == symbolField || f >= idField && f < fieldCount
	switch v := doc.nodes[n]; {
	case f == symbolField && len(in.symbol) == 1:
		return symbolString
	case isPart && v.kind == kindString:
		return stringPart
	case isPart:
		return numberPart
	case f == timeField && isDate(doc.data[v.start:v.end]):
		return dateTime
	case f == timeField:
		return epochTime
	case f != fieldCount:
		return amount
	case v.kind == kindString:
		return otherString
	case v.kind == kindNumber:
		return otherNumber
	}
	return otherWord
}
