package feed

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"ctwatch/internal/text"
)

// lookalikes are what other feeds call the fields that a canonical tick may
// lack, in lower case and without underscores.
var lookalikes = []struct {
	field field
	names []string
	then  string
}{
	{
		symbolField, []string{"symbol", "sym", "s", "ticker", "pair", "instrument", "instrumentid", "instid", "product", "productid", "code", "ric", "isin"},
		"the symbol is the record's key, --symbol or the file's name",
	},
	{
		timeField, []string{"time", "timestamp", "ts", "t", "datetime", "date", "eventtime", "tradetime"},
		"the time is the record's timestamp",
	},
	{
		sizeField, []string{"size", "qty", "quantity", "volume", "vol", "amount"},
		"the size is 0",
	},
}

// Caveat warns of a feed that gives ticks but is probably misread: its first tick
// was taken as canonical and fell back on a default, though the record seems to
// have that field under another name. It is empty otherwise, and before then.
func (d *Decoder) Caveat() string { return d.caveat }

// MissesSymbol reports whether the caveat is about the symbol, among others.
func (d *Decoder) MissesSymbol() bool { return d.missesSymbol }

// SuggestedFeed names the preset that the caveat or the diagnosis proposes, if any.
func (d *Decoder) SuggestedFeed() string {
	if d.evidence != nil {
		return d.evidence.fits
	}
	return d.suggested
}

func (d *Decoder) findCaveat(ctx context.Context, document []byte) string {
	t := &d.selection.trades[0]
	if d.format.name != Canonical || !d.doc.is(t.item, kindObject) {
		return ""
	}
	var notes []string
	for _, like := range lookalikes {
		for key := range d.doc.children(t.item) {
			name := string(d.doc.text(key))
			if t.values[like.field] == absent && slices.Contains(like.names, strings.ToLower(strings.ReplaceAll(name, "_", ""))) {
				notes = append(notes, fmt.Sprintf("records have %s but no %q, so %s", text.Excerpt(name), fieldNames[like.field], like.then))
				d.missesSymbol = d.missesSymbol || like.field == symbolField
				break
			}
		}
	}
	if len(notes) == 0 {
		return ""
	}
	advice := "a mapping in the settings file can name the fields"
	d.suggested = cmp.Or(newRivals(d.format).fit(ctx, document), presetWithKeysOf(&d.doc))
	if d.suggested != "" {
		advice = "try --feed " + d.suggested
	}
	return strings.Join(append(notes, advice), "; ")
}

// presetWithKeysOf names a preset that would find a symbol and a price in the
// document but for its filter, as in the old trade that Coinbase sends first.
func presetWithKeysOf(doc *document) string {
	has := func(p *path) bool { return p != nil && len(p.arrays) == 0 && doc.follow(0, p.steps) != absent }
	for _, name := range Presets() {
		for _, f := range presets()[name].forms {
			if name != Canonical && has(f.paths[symbolField]) && has(f.paths[priceField]) {
				return name
			}
		}
	}
	return ""
}
