package feed

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

const (
	// A feed is surely misread once so many records were rejected, or so many
	// were ignored, before the first tick. A right one may well open with
	// hundreds of acknowledgements and book updates.
	sureRejects = 20
	sureRecords = 2000

	maxKeysShown = 24
)

// evidence is what a decoder has seen while no record has given a tick.
type evidence struct {
	records, rejects int
	first            *tick.Reject
	keys             []string
	binary           bool
	fits             string // a preset that reads a tick from one of the records
	others           otherPresets
	doc              document
}

// Diagnosis explains why no record has given a tick so far: what was wrong, the
// keys that were seen, and the preset that fits, if one does. It is empty before
// the first record and from the first tick on. sure reports that waiting for more
// records is unlikely to help.
func (d *Decoder) Diagnosis() (diagnosis string, sure bool) {
	e := d.evidence
	if e == nil || e.records == 0 {
		return "", false
	}
	return e.describe(d.format), e.fits != "" || e.rejects >= sureRejects || e.records >= sureRecords
}

func (e *evidence) add(ctx context.Context, f *Format, document []byte, err error) {
	reject, rejected := errors.AsType[*tick.Reject](err)
	if err != nil && !rejected {
		return
	}
	e.records++
	if rejected {
		e.rejects++
		if e.first == nil {
			e.first = reject
		}
	}
	if len(document) == 0 || e.fits != "" || e.records > sureRecords {
		return
	}
	if e.doc.parse(document) != nil {
		e.binary = e.binary || slices.ContainsFunc(document, func(c byte) bool { return c < '\t' || c >= 0xf8 })
		return
	}
	e.addKeys(0, "")
	if e.others == nil {
		e.others = newOtherPresets(f)
	}
	e.fits = e.others.fit(ctx, document)
}

// addKeys notes the paths of the values in node n, as a mapping would spell them.
func (e *evidence) addKeys(n int32, prefix string) {
	kind := e.doc.nodes[n].kind
	if kind != kindObject && kind != kindArray {
		if prefix = strings.TrimPrefix(prefix, "."); prefix != "" && !slices.Contains(e.keys, prefix) {
			e.keys = append(e.keys, prefix)
		}
		return
	}
	for child := range e.doc.children(n) {
		switch {
		case len(e.keys) > maxKeysShown:
			return
		case kind == kindObject:
			key := e.doc.text(child)
			e.addKeys(child+1, prefix+"."+text.Printable(string(key[:min(len(key), 40)])))
		case prefix == "":
			e.addKeys(child, "$[*]")
		default:
			e.addKeys(child, prefix+"[*]")
		}
	}
}

// otherPresets holds a decoder for each preset but the one in use.
type otherPresets []*Decoder

func newOtherPresets(f *Format) (r otherPresets) {
	// The canonical form comes last: it also reads the price of a vendor's ticker.
	for _, name := range append(slices.DeleteFunc(Presets(), func(name string) bool { return name == Canonical }), Canonical) {
		if name != f.name {
			d := (&Format{name: name, forms: presets()[name].forms, location: time.UTC}).NewDecoder()
			d.evidence = nil
			r = append(r, d)
		}
	}
	return r
}

// fit names a preset that reads a tick, with its symbol, from the document.
func (r otherPresets) fit(ctx context.Context, document []byte) string {
	for _, d := range r {
		if ticks, _ := d.Decode(ctx, nil, document, 1); len(ticks) > 0 && ticks[0].Kind != tick.Heartbeat {
			return d.format.name
		}
	}
	return ""
}

func (e *evidence) describe(f *Format) string {
	var b strings.Builder
	reader := "the mapping"
	if f.name != "" {
		reader = "--feed " + f.name
	}
	fmt.Fprintf(&b, "no tick in %s read with %s (%d rejected, %d ignored)", records(e.records), reader, e.rejects, e.records-e.rejects)
	if e.first != nil {
		fmt.Fprintf(&b, "; the first fault: %s", e.first.Detail)
	}
	if len(e.keys) > 0 {
		fmt.Fprintf(&b, "; keys seen: %s", strings.Join(e.keys[:min(len(e.keys), maxKeysShown)], ", "))
		if len(e.keys) > maxKeysShown {
			b.WriteString(", …")
		}
	}
	switch {
	case e.fits != "":
		fmt.Fprintf(&b, "; try --feed %s", e.fits)
	case len(e.keys) > 0 && f.name == "":
		b.WriteString("; check the mapping's paths and filter against them")
	case len(e.keys) > 0 && (e.first == nil || e.first.Cause == tick.NoPrice):
		b.WriteString("; no preset finds a trade in them, but a mapping in the settings file can name the fields")
	case e.binary:
		b.WriteString("; the records are binary: Avro and Protobuf need --schema")
	}
	return b.String()
}

func records(n int) string {
	if n == 1 {
		return "1 record"
	}
	return fmt.Sprintf("%d records", n)
}
