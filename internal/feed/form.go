package feed

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"ctwatch/internal/scalar"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// field is one of the things that a form gives a path for.
type field uint8

const (
	symbolField field = iota
	timeField
	priceField
	bidField
	askField
	sizeField
	openField
	highField
	lowField
	idField
	// A symbol or an id may be joined from several paths. Those after the first
	// take the fields from here on.
	namedFields
	fieldCount = namedFields + 2*(maxJoined-1)
)

// maxJoined is the most paths that make up a symbol or an id.
const maxJoined = 6

var fieldNames = [namedFields]string{"symbol", "time", "price", "bid", "ask", "size", "open", "high", "low", "id"}

// form is one way in which a record holds ticks.
type form struct {
	paths                 [fieldCount]*path
	levels                []level // the paths, by how many [*] they have
	symbol, id            []field // their parts
	lead                  *path   // says what a trade is: there is one for each of its values
	kind                  tick.Kind
	tests                 []test // those that can turn a trade down come first
	priceScale, sizeScale scalar.Scale
	unit                  scalar.Unit
	newestFirst           bool
	zeroQuotes            bool // a bid or ask of 0 is a price
}

// test is one line of filter, except, volume_only or odd_lot.
type test struct {
	role             role
	path             *path
	values, prefixes []string
	numbers          []float64 // the values that are written as numbers
	fractional       bool      // one of those has a point or an exponent
	null             bool      // null, or no value at all, is among the values
}

type role uint8

const (
	filterRole role = iota
	exceptRole
	volumeRole
	oddLotRole
)

// finish checks a form as a whole, and works out what follows from its keys.
func (f *form) finish() error {
	slices.SortStableFunc(f.tests, func(a, b test) int { return cmp.Compare(a.role, b.role) })
	if err := f.findLead(); err != nil {
		return err
	}
	paths := slices.Clone(f.paths[:])
	for _, t := range f.tests {
		paths = append(paths, t.path)
	}
	for _, p := range paths {
		if p != nil && !p.within(f.lead) {
			return fmt.Errorf("%s has a [*] that %s does not go through", text.Excerpt(p.source), text.Excerpt(f.lead.source))
		}
	}
	f.sortPaths()
	return nil
}

func (f *form) sortPaths() {
	f.levels = make([]level, len(f.lead.arrays)+1)
	for i, p := range f.paths {
		if p != nil {
			f.levels[len(p.arrays)].add(field(i), p.steps)
		}
	}
}

func (f *form) withoutID() *form {
	plain := *f
	for _, part := range f.id {
		plain.paths[part] = nil
	}
	plain.id = nil
	plain.sortPaths()
	return &plain
}

func (f *form) findLead() error {
	price, bid, ask, size := f.paths[priceField], f.paths[bidField], f.paths[askField], f.paths[sizeField]
	priced := cmp.Or(price, bid, ask) != nil
	open, high, low := f.paths[openField], f.paths[highField], f.paths[lowField]
	switch {
	case cmp.Or(open, high, low) != nil && (high == nil || low == nil || price == nil):
		return errors.New("a bar needs a high, a low, and its close as the price")
	case f.kind == tick.Trade && ((bid == nil) != (ask == nil) || (price == nil) == (bid == nil)):
		return errors.New("give either price, or both bid and ask")
	case f.kind == tick.Trade:
		f.lead = cmp.Or(price, bid)
	case !slices.ContainsFunc(f.tests, func(t test) bool { return t.role == filterRole }):
		return errors.New("a form without a price needs a filter, or it would take in every bad record")
	case f.kind == tick.VolumeOnly && (priced || size == nil):
		return errors.New("with volume_only: true, give a size and no price")
	case f.kind == tick.VolumeOnly:
		f.lead = size
	case priced || size != nil || f.symbol != nil || f.id != nil || f.tests[len(f.tests)-1].role >= volumeRole:
		return errors.New("a heartbeat has only a time")
	default:
		f.lead = cmp.Or(f.paths[timeField], &path{source: "$"})
	}
	return nil
}
