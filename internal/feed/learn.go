package feed

import (
	"bytes"
	"slices"
)

// learn keeps the layout of a document that gave exactly one tick, in place of
// the least used one.
func (s *layouts) learn(doc *document, found *selection, format *Format) {
	if s.misses++; len(doc.data) > maxLayoutSize || s.misses > maxLayouts && s.misses%relearnAfter != 0 {
		return
	}
	if s.spare == nil {
		s.spare = &layout{}
	}
	l := s.spare
	// A record can miss the very layout that it would teach, by an escape or a binary key.
	if !l.trace(doc, found, format) || slices.ContainsFunc(s.known, l.equal) {
		return
	}
	if s.spare = nil; len(s.known) == maxLayouts {
		s.known, s.spare = s.known[:maxLayouts-1], s.known[maxLayouts-1]
	}
	s.known = append(s.known, l)
}

func (l *layout) equal(other *layout) bool {
	return bytes.Equal(l.end.text, other.end.text) && slices.EqualFunc(l.holes, other.holes, func(a, b hole) bool {
		return a.content == b.content && a.field == b.field && bytes.Equal(a.before.text, b.before.text)
	})
}

// trace makes l the layout of doc, and reports whether doc has one.
func (l *layout) trace(doc *document, found *selection, format *Format) bool {
	t := &found.trades[0]
	*l = layout{format: format, form: t.form, holes: l.holes[:0], text: append(l.text[:0], doc.data...)}
	from := int32(0)
	for i, v := range doc.nodes {
		n := int32(i)
		if v.key || v.kind == kindArray || v.kind == kindObject {
			continue
		}
		fixed, filtered := found.lengthRead(n)
		h := hole{field: fieldCount}
		if f := slices.Index(t.values[:], n); f >= 0 {
			if doc.blank(n) {
				continue
			}
			if filtered || slices.Contains(t.values[f+1:], n) || field(f) == symbolField && v.kind != kindString {
				return false
			}
			h.field, l.has[f] = field(f), true
		} else if filtered && (v.escaped || v.kind != kindString || fixed > v.end-v.start) {
			continue
		}
		h.content = contentOf(doc, n, h.field)
		h.before = newLiteral(l.text[from : v.start+fixed])
		l.holes, from = append(l.holes, h), v.end
	}
	l.end = newLiteral(l.text[from:])
	return true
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

func contentOf(doc *document, n int32, f field) content {
	switch v := doc.nodes[n]; {
	case f == symbolField:
		return symbolString
	case f == timeField && v.kind == kindString && bytes.IndexByte(doc.data[v.start:v.end], '-') > 0:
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
