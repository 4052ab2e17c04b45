package feed

import (
	"bytes"
	"math"
	"slices"

	"ctwatch/internal/tick"
)

// trade is a place in a record where a form expects a tick.
type trade struct {
	form   *form
	item   int32             // the array element that holds it, or the record
	values [fieldCount]int32 // each a node, or absent
	kind   tick.Kind
	oddLot bool
	ticked bool // it was converted and gave a tick
}

var noValues = [fieldCount]int32(slices.Repeat([]int32{absent}, int(fieldCount)))

// priced reports whether the record has the form's price at all, good or bad,
// or the form needs none.
func (t *trade) priced() bool {
	return t.values[priceField] != absent || t.values[bidField] != absent || t.values[askField] != absent || t.form.kind != tick.Trade
}

// reading notes that the selection depends on so many bytes of a value.
type reading struct {
	node   int32
	length int32
}

// selection finds the trades of a document. Besides the document's structure
// it depends only on the values that it lists in read.
type selection struct {
	doc    *document
	trades []trade
	read   []reading
}

// find offers the record at node root to each form in turn. A trade belongs to the first
// form that accepts it and finds a price in it. One that is accepted but priced
// by none stays in the list, to be rejected.
func (s *selection) find(doc *document, root int32, forms []*form) {
	s.doc, s.trades, s.read = doc, s.trades[:0], s.read[:0]
	for _, f := range forms {
		// Once the record itself is taken, only a trade in one of its arrays is left.
		if arrays := f.lead.arrays; doc.nodes[root].claimed && (len(arrays) == 0 || !doc.is(doc.follow(root, arrays[0]), kindArray)) {
			continue
		}
		from := len(s.trades)
		s.visit(&trade{form: f, item: root, values: noValues, kind: f.kind}, root, 0)
		if f.newestFirst {
			slices.Reverse(s.trades[from:])
		}
	}
	if slices.ContainsFunc(s.trades, func(t trade) bool { return !t.priced() }) {
		s.dropUnpriced()
	}
}

// dropUnpriced keeps a trade without a price only if no other form has taken it,
// or a trade inside it.
func (s *selection) dropUnpriced() {
	nodes := s.doc.nodes
	s.trades = slices.DeleteFunc(s.trades, func(t trade) bool {
		taken := nodes[t.item].claimed
		nodes[t.item].claimed = true
		return taken && !t.priced()
	})
	s.trades = slices.DeleteFunc(s.trades, func(t trade) bool {
		return !t.priced() && slices.ContainsFunc(nodes[t.item+1:nodes[t.item].next], func(n node) bool { return n.claimed })
	})
}

// visit applies the tests and paths that have so many [*] to node n, then goes
// into the next array. A missing array is visited as one absent element.
func (s *selection) visit(t *trade, n int32, depth int) {
	f := t.form
	for i := range f.tests {
		test := &f.tests[i]
		if len(test.path.arrays) != depth {
			continue
		}
		switch match := s.matches(test, s.doc.follow(n, test.path.steps)); {
		case match && test.role == volumeRole:
			t.kind = tick.VolumeOnly
		case match && test.role == oddLotRole:
			t.oddLot = true
		case match && test.role == exceptRole, !match && test.role == filterRole:
			return
		}
	}
	f.levels[depth].fill(s.doc, n, &t.values)
	arrays := f.lead.arrays
	if depth == len(arrays) {
		if item := &s.doc.nodes[t.item]; !item.claimed {
			item.claimed = t.priced()
			s.trades = append(s.trades, *t)
		}
		return
	}
	array := s.doc.follow(n, arrays[depth])
	if !s.doc.is(array, kindArray) {
		s.visit(t, absent, depth+1)
		return
	}
	kind, oddLot := t.kind, t.oddLot
	for item := array + 1; item < s.doc.nodes[array].next; item = s.doc.nodes[item].next {
		if !s.doc.nodes[item].claimed || depth+1 < len(arrays) {
			t.item, t.kind, t.oddLot = item, kind, oddLot
			s.visit(t, item, depth+1)
		}
	}
}

// matches reports whether node n has one of a test's values. An array has them
// if one of its elements does, as with a trade's list of conditions.
func (s *selection) matches(t *test, n int32) bool {
	if n == absent {
		return t.null
	}
	length, match := int32(math.MaxInt32), false
	switch s.doc.nodes[n].kind {
	case kindObject:
		return false
	case kindArray:
		for element := n + 1; element < s.doc.nodes[n].next && !match; element = s.doc.nodes[element].next {
			match = s.matches(t, element)
		}
		return match
	case kindNull:
		match = t.null
	default:
		if len(t.values)+len(t.prefixes) == 0 && s.doc.isText(n) {
			return false // as for any other string or number in its place
		}
		value := s.doc.text(n)
		match = t.equals(value)
		for _, prefix := range t.prefixes {
			if bytes.HasPrefix(value, []byte(prefix)) {
				length, match = int32(len(prefix)), true
			}
		}
	}
	s.read = append(s.read, reading{n, length})
	return match
}

// equals compares as text, and as numbers where either side has a fraction or an
// exponent. Whole numbers may be ids, with more digits than a float holds.
func (t *test) equals(value []byte) bool {
	for _, v := range t.values {
		if string(value) == v {
			return true
		}
	}
	if len(t.numbers) == 0 || !t.fractional && isInteger(value) {
		return false
	}
	number, ok := jsonNumber(value)
	return ok && slices.Contains(t.numbers, number)
}
