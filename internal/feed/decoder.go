package feed

import (
	"bytes"
	"cmp"
	"context"
	"math"
	"slices"

	"ctwatch/internal/scalar"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// Decoder reads the records of one source. It is not safe for concurrent use.
// What it remembers makes it faster but never changes a result, so reading can
// resume at any record.
type Decoder struct {
	format    *Format
	doc       document
	selection selection
	layouts   layouts
	keys      keyReader
	rewritten []byte // the record as JSON, if it was not
	ticks     []tick.Tick
	evidence  *evidence // nil once a record has given a tick
}

// NewDecoder returns a decoder for the format.
func (f *Format) NewDecoder() *Decoder {
	return &Decoder{format: f, keys: keyReader{format: f}, evidence: &evidence{}}
}

// Decode returns a record's ticks, oldest first. They are valid until the next
// call, and as long as key and value are. logged is the record's timestamp in
// nanoseconds, or 0 where there is none.
//
// No ticks and no error mean that the record holds none: a heartbeat, say. A
// *tick.Reject means that it should have and does not; if only some trades of
// an array are bad, the others are returned along with it. Any other error is
// an outage of the schema registry, and the record should be tried again.
func (d *Decoder) Decode(ctx context.Context, key, value []byte, logged int64) ([]tick.Tick, error) {
	if d.format.schemas == nil {
		if ticks := d.layouts.read(key, value, logged); ticks != nil {
			return ticks, nil
		}
	}
	document, err := d.toJSON(ctx, value)
	d.ticks = d.ticks[:0]
	if err == nil && len(document) > 0 {
		if d.format.schemas != nil || len(document) != len(value) {
			if ticks := d.layouts.read(key, document, logged); ticks != nil {
				return ticks, nil
			}
		}
		err = d.read(ctx, key, document, logged)
	}
	if len(d.ticks) > 0 {
		d.evidence = nil
		return d.ticks, err
	}
	if d.evidence != nil {
		d.evidence.add(ctx, d.format, document, err)
	}
	return nil, err
}

// toJSON returns the JSON text of a value: empty for a tombstone, and for the
// bare ping and pong of some WebSocket feeds.
func (d *Decoder) toJSON(ctx context.Context, value []byte) (_ []byte, err error) {
	switch {
	case len(value) == 0:
		return nil, nil
	case len(value) > MaxRecord:
		return nil, tick.Rejectf(tick.TooLarge, "%d bytes, past the limit of %d for a record", len(value), MaxRecord)
	case d.format.schemas != nil:
		if d.rewritten, err = d.format.schemas.AppendValue(ctx, d.rewritten[:0], value); err != nil {
			return nil, err
		}
		value = d.rewritten
	case framed(value):
		// JSON Schema frames plain JSON, which needs no schema to be read.
		if body := value[frameSize:]; !opensJSON(body) || d.doc.parse(body) != nil {
			return nil, errFramed
		}
		value = value[frameSize:]
	}
	value = bytes.TrimPrefix(value, []byte("\ufeff"))
	switch string(bytes.TrimSpace(value)) {
	case "", "ping", "pong":
		return nil, nil
	}
	return value, nil
}

// frameSize is the length of Confluent's header: a zero and a schema's id.
const frameSize = 5

var errFramed = tick.Rejectf(tick.Malformed, "not JSON: it looks like Avro or Protobuf in Confluent's framing, which needs --schema-registry or --schema")

func framed(b []byte) bool { return len(b) > frameSize && b[0] == 0 }

func opensJSON(b []byte) bool {
	b = bytes.TrimLeft(b, " \t\r\n")
	return len(b) > 0 && (b[0] == '{' || b[0] == '[')
}

// read fills d.ticks the long way, which works for any record.
func (d *Decoder) read(ctx context.Context, key, document []byte, logged int64) error {
	if reject := d.doc.parse(document); reject != nil {
		return reject
	}
	d.selection.find(&d.doc, d.format.forms)
	trades := d.selection.trades
	var first *tick.Reject
	var defaultSymbol []byte
	for i := range trades {
		t, reject := d.convert(&trades[i], logged)
		if reject == nil && t.Symbol == nil {
			if defaultSymbol == nil {
				var err error
				if defaultSymbol, reject, err = d.keys.symbol(ctx, key); err != nil {
					d.ticks = d.ticks[:0]
					return err
				}
			}
			t.Symbol = defaultSymbol
		}
		if reject == nil {
			d.ticks = append(d.ticks, t)
		}
		first = cmp.Or(first, reject)
	}
	if len(d.ticks) > 1 {
		slices.SortStableFunc(d.ticks, func(a, b tick.Tick) int { return cmp.Compare(a.Time, b.Time) })
	}
	switch {
	case first != nil && len(trades) > 1:
		return tick.Rejectf(first.Cause, "%d of the record's %d trades: %s", len(trades)-len(d.ticks), len(trades), first.Detail)
	case first != nil:
		return first
	case len(trades) == 1:
		d.layouts.learn(&d.doc, &d.selection, d.format)
	}
	return nil
}

// convert reads a trade's values. The symbol is nil if the trade names none.
func (d *Decoder) convert(t *trade, logged int64) (out tick.Tick, reject *tick.Reject) {
	if out.Price, reject = d.price(t); reject != nil {
		return out, reject
	}
	if out.Time, reject = d.time(t, logged); reject != nil {
		return out, reject
	}
	if n := t.values[sizeField]; !d.doc.blank(n) {
		size, ok := d.number(n)
		if out.Size = t.form.sizeScale.apply(size); !ok || out.Size < 0 || math.IsInf(out.Size, 0) {
			return out, tick.Rejectf(tick.BadSize, "size %s is not a number of 0 or more", text.Excerpt(d.doc.text(n)))
		}
	}
	if n := t.values[symbolField]; !d.doc.blank(n) {
		out.Symbol = d.doc.text(n)
		if !d.doc.is(n, kindString) && !d.doc.is(n, kindNumber) {
			return out, tick.Rejectf(tick.BadSymbol, "symbol %s is not a string", text.Excerpt(out.Symbol))
		}
		return out, CheckSymbol(out.Symbol)
	}
	return out, nil
}

func (d *Decoder) number(n int32) (float64, bool) {
	return scalar.ParseFloat(bytes.TrimSpace(d.doc.text(n)))
}

func (d *Decoder) price(t *trade) (price float64, reject *tick.Reject) {
	if t.form.paths[priceField] != nil {
		price, reject = d.quote(t, priceField)
	} else {
		bid, badBid := d.quote(t, bidField)
		ask, badAsk := d.quote(t, askField)
		price, reject = scalar.Mid(bid, ask), cmp.Or(badBid, badAsk)
	}
	if price = t.form.priceScale.apply(price); math.IsInf(price, 0) {
		return 0, tick.Rejectf(tick.BadPrice, "the price is not finite once scaled")
	}
	return price, reject
}

func (d *Decoder) quote(t *trade, f field) (float64, *tick.Reject) {
	n := t.values[f]
	if d.doc.blank(n) {
		return 0, tick.Rejectf(tick.NoPrice, "no %s at %s", fieldNames[f], text.Excerpt(t.form.paths[f].source))
	}
	price, ok := d.number(n)
	if !ok {
		return 0, tick.Rejectf(tick.BadPrice, "%s %s is not a finite number", fieldNames[f], text.Excerpt(d.doc.text(n)))
	}
	return price, nil
}

func (d *Decoder) time(t *trade, logged int64) (int64, *tick.Reject) {
	n := t.values[timeField]
	if d.doc.blank(n) {
		if logged > 0 {
			return logged, nil
		}
		if p := t.form.paths[timeField]; p != nil {
			return 0, tick.Rejectf(tick.BadTime, "no time at %s, and the record has no timestamp", text.Excerpt(p.source))
		}
		return 0, tick.Rejectf(tick.BadTime, "the mapping names no time, and the record has no timestamp")
	}
	ns, ok := parseTime(bytes.TrimSpace(d.doc.text(n)), t.form.unit, d.format)
	if !ok {
		return 0, tick.Rejectf(tick.BadTime, "time %s is not an RFC 3339 time or an epoch from 1678 to 2261", text.Excerpt(d.doc.text(n)))
	}
	return ns, nil
}

func parseTime(b []byte, unit scalar.Unit, f *Format) (int64, bool) {
	if unit != scalar.AnyUnit && (len(b) < 8 || b[4] != '-' || b[7] != '-') {
		return scalar.ParseEpoch(b, unit)
	}
	return scalar.ParseTime(b, f.location)
}
