package feed

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"ctwatch/internal/scalar"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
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

func plainName(key string) string { return strings.ToLower(strings.ReplaceAll(key, "_", "")) }

// caveat is what speaks against the reading of a feed that does give ticks.
type caveat struct {
	notes        []string
	suggested    string // the preset that the notes propose
	missesSymbol bool
	misdated     error
	watch        *instrumentWatch // nil once it has seen enough
}

// Caveat warns of a feed that gives ticks but is probably misread: its first tick
// has an odd time or fell back on a default for a field that the record seems to
// have, or instruments run together. It is empty otherwise, and before then.
func (d *Decoder) Caveat() string { return strings.Join(d.caveat.notes, "; ") }

// Settled reports whether the caveat is final.
func (d *Decoder) Settled() bool { return d.evidence == nil && d.caveat.watch == nil }

// MissesSymbol reports whether the caveat is about the symbol, among others.
func (d *Decoder) MissesSymbol() bool { return d.caveat.missesSymbol }

// SuggestedFeed names the preset that the caveat or the diagnosis proposes, if any.
func (d *Decoder) SuggestedFeed() string {
	if d.evidence != nil {
		return d.evidence.fits
	}
	return d.caveat.suggested
}

// Misdated is an error if the first tick's time is hardly an epoch, though it was
// read as one. The caveat has it too.
func (d *Decoder) Misdated() error { return d.caveat.misdated }

// checkFirstTick looks at the record in hand, which is the first to give a tick.
func (d *Decoder) checkFirstTick(ctx context.Context, document []byte) {
	t := &d.selection.trades[slices.IndexFunc(d.selection.trades, func(t trade) bool { return t.ticked && t.kind != tick.Heartbeat })]
	for _, note := range []string{d.checkTime(t), d.checkNames(ctx, t, document)} {
		if note != "" {
			d.caveat.notes = append(d.caveat.notes, note)
		}
	}
	d.caveat.watch = d.newInstrumentWatch(t)
}

// checkTime judges by the first tick alone. A later one that is as far off
// counts as a step back in time, or as dated ahead.
func (d *Decoder) checkTime(t *trade) string {
	const counter, unitsHold, year = 1000 * 1e9, 1e8 * 1e9, 365 * 24 * int64(time.Hour)
	n := t.values[timeField]
	if d.unset(n) {
		return ""
	}
	written := bytes.TrimSpace(d.doc.text(n))
	ns, _ := d.time(t, 0)
	reads := fmt.Sprintf("time %s reads as %s", text.Excerpt(written), text.AppendTime(nil, ns))
	guessed := !isDate(written) && !isClock(written) && t.form.unit == scalar.AnyUnit && d.format.unit == scalar.AnyUnit
	const advice = "; --time-unit, or time_unit in a mapping, says what it counts, and --date gives the day of a count since midnight"
	digits, _, rounded := bytes.Cut(bytes.ToLower(written), []byte("e"))
	switch {
	// Daily history from the 1970s is on the half hour. 143000123 is a clock.
	case guessed && (ns >= counter && ns < unitsHold || ns >= unitsHold && ns < earliestEpoch && ns%int64(30*time.Minute) != 0 || ns > latestEpoch):
		d.caveat.misdated = errors.New(reads + ", so it is hardly an epoch" + advice)
		return d.caveat.misdated.Error()
	case guessed && ns < counter:
		return reads + advice
	case ns >= 0 && ns < year:
		return reads + "; check its unit, or give --date if it counts from midnight"
	case rounded && !isDate(written) && len(digits) <= len("1.23456"):
		return reads + ", but has too few digits for a time; a spreadsheet may have rounded it"
	}
	return ""
}

func (d *Decoder) checkNames(ctx context.Context, t *trade, document []byte) string {
	if d.format.name != Canonical || !d.doc.is(t.item, kindObject) {
		return ""
	}
	var notes []string
	for _, like := range lookalikes {
		for key := range d.doc.children(t.item) {
			name := string(d.doc.text(key))
			if t.values[like.field] == absent && slices.Contains(like.names, plainName(name)) {
				notes = append(notes, fmt.Sprintf("records have %s but no %q, so %s", text.Excerpt(name), fieldNames[like.field], like.then))
				d.caveat.missesSymbol = d.caveat.missesSymbol || like.field == symbolField
				break
			}
		}
	}
	if len(notes) == 0 {
		return ""
	}
	advice := "a mapping in the settings file can name the fields"
	d.caveat.suggested = cmp.Or(newOtherPresets(d.format).fit(ctx, document), presetWithKeysOf(&d.doc))
	if d.caveat.suggested != "" {
		advice = "try --feed " + d.caveat.suggested
	}
	return strings.Join(append(notes, advice), "; ")
}

// presetWithKeysOf names a preset that would find a symbol and a price in the
// document but for its filter, as in the old trade that Coinbase sends first.
func presetWithKeysOf(doc *document) string {
	has := func(p *path) bool { return p != nil && len(p.arrays) == 0 && doc.follow(0, p.steps) != absent }
	for _, name := range Presets() {
		for _, f := range presets()[name].forms {
			if name != Canonical && len(f.symbol) == 1 && has(f.paths[symbolField]) && has(f.paths[priceField]) {
				return name
			}
		}
	}
	return ""
}
