package feed

import (
	"fmt"
	"slices"

	"ctwatch/internal/text"
)

// instrumentKeys tell apart instruments that share a symbol. They are spelled as
// plainName does.
var instrumentKeys = []string{
	"exchange", "venue", "market", "series", "class", "shareclass", "strike", "strikeprice",
	"expiry", "expiration", "expirydate", "expirationdate", "maturity", "right", "putcall", "optiontype",
}

// watchedRecords is how long a decoder looks for instruments that run together.
// It reads the long way meanwhile.
const watchedRecords = 1000

// instrumentWatch looks for a symbol that comes with two values of such a key.
type instrumentWatch struct {
	keys    []string
	first   map[[2]string]string // the value, by symbol and key
	records int
}

// newInstrumentWatch returns nil unless the trade has such keys and makes no use
// of them. A vendor's preset knows its own.
func (d *Decoder) newInstrumentWatch(t *trade) *instrumentWatch {
	if d.format.name != "" && d.format.name != Canonical || !d.doc.is(t.item, kindObject) {
		return nil
	}
	var keys []string
	for key := range d.doc.children(t.item) {
		name := string(d.doc.text(key))
		if slices.Contains(instrumentKeys, plainName(name)) && !slices.Contains(t.values[:], key+1) && len(keys) < len(instrumentKeys) {
			keys = append(keys, name)
		}
	}
	if keys == nil {
		return nil
	}
	return &instrumentWatch{keys: keys, first: map[[2]string]string{}}
}

// watchInstruments looks at the record in hand, if it gave one tick.
func (d *Decoder) watchInstruments() {
	w := d.caveat.watch
	w.records++
	if w.records == watchedRecords {
		d.caveat.watch = nil
	}
	if len(d.ticks) != 1 || len(d.selection.trades) != 1 {
		return
	}
	t, symbol := &d.selection.trades[0], string(d.ticks[0].Symbol)
	for _, key := range w.keys {
		n := d.doc.member(t.item, key)
		if !d.doc.isText(n) {
			continue
		}
		value := text.Excerpt(d.doc.text(n))
		if first, seen := w.first[[2]string{symbol, key}]; !seen {
			w.first[[2]string{symbol, key}] = value
		} else if first != value {
			d.caveat.watch = nil
			d.caveat.notes = slices.Insert(d.caveat.notes, 0, fmt.Sprintf(
				"%s comes with %s %s and %s, which run together; a mapping keeps them apart with a list, as in symbol: [%[2]s, symbol]",
				text.Excerpt(symbol), text.Printable(key), first, value))
			return
		}
	}
}
