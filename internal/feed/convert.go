package feed

import (
	"bytes"
	"cmp"
	"math"

	"ctwatch/internal/scalar"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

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
		if out.Size = t.form.sizeScale.Apply(size); !ok || out.Size < 0 || math.IsInf(out.Size, 0) {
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
	if price = t.form.priceScale.Apply(price); math.IsInf(price, 0) {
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
	// Avro and Protobuf send a number that was never set as 0.
	if d.doc.blank(n) || d.format.schemas != nil && d.doc.says(n, "0") {
		if logged > 0 {
			return logged, nil
		}
		if p := t.form.paths[timeField]; p != nil {
			return 0, tick.Rejectf(tick.BadTime, "no time at %s, and the record has no timestamp", text.Excerpt(p.source))
		}
		return 0, tick.Rejectf(tick.BadTime, "the mapping names no time, and the record has no timestamp")
	}
	ns, ok := d.parseTime(bytes.TrimSpace(d.doc.text(n)), t.form.unit)
	if !ok {
		return 0, tick.Rejectf(tick.BadTime, "time %s is not an RFC 3339 time or an epoch from 1678 to 2261", text.Excerpt(d.doc.text(n)))
	}
	return ns, nil
}

func (d *Decoder) parseTime(b []byte, unit scalar.Unit) (int64, bool) {
	if !isDate(b) {
		return scalar.ParseEpoch(b, unit)
	}
	if ns, end := d.calendar.ScanTime(b, 0); end == len(b) {
		return ns, true
	}
	return scalar.ParseTime(b, d.format.location)
}

func isDate(b []byte) bool { return len(b) >= len("2006-01-02") && b[4] == '-' && b[7] == '-' }
