package feed

import (
	"bytes"
	"cmp"
	"fmt"
	"math"

	"ctwatch/internal/scalar"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// errNoTick is for a trade that is sound and yet no tick, such as a one-sided quote.
var errNoTick = &tick.Reject{}

// ErrNoTrading rejects a bar of zeros, which is how many sources write a day without trading.
var ErrNoTrading = tick.Rejectf(tick.NoPrice, "no trading, since the price and the volume are 0")

// convert reads a trade's values. The symbol is nil if the trade names none.
func (d *Decoder) convert(t *trade, logged int64) (out tick.Tick, reject *tick.Reject) {
	out.Kind = t.kind
	if t.kind == tick.Trade {
		out.Price, reject = d.price(t)
		switch {
		case t.oddLot && reject != nil: // its size still counts
			out.Kind, out.Price = tick.VolumeOnly, 0
		case t.oddLot:
			out.Kind, out.Form = tick.VolumeOnly, tick.OddLot
		case reject != nil:
			return out, reject
		case t.values[highField] != absent:
			out.SetBar(d.barPrice(t, openField), d.barPrice(t, highField), d.barPrice(t, lowField))
		}
	} else if t.kind == tick.Heartbeat && logged <= 0 && d.doc.blank(t.values[timeField]) {
		return out, errNoTick
	}
	out.Time, reject = d.time(t, logged)
	if reject != nil {
		return out, reject
	}
	if n := t.values[sizeField]; !d.doc.blank(n) {
		size, ok := d.number(n)
		out.Size = t.form.sizeScale.Apply(size)
		if !ok || out.Size < 0 || math.IsInf(out.Size, 0) {
			return out, tick.Rejectf(tick.BadSize, "size %s is not a number of 0 or more%s", text.Excerpt(d.doc.text(n)), d.numberHint(n))
		}
	}
	if out.Price == 0 && out.Size == 0 && t.kind == tick.Trade && !d.KeepsZeros && d.barPrice(t, highField) == 0 && d.barPrice(t, lowField) == 0 {
		return out, ErrNoTrading
	}
	if t.form.id != nil && t.values[t.form.id[len(t.form.id)-1]] != absent {
		out.ID = d.id(t)
	}
	out.Symbol, reject = d.symbol(t)
	return out, reject
}

// number also reads Debezium's VariableScaleDecimal, which needs no schema.
func (d *Decoder) number(n int32) (float64, bool) {
	if d.doc.nodes[n].kind != kindObject {
		return scalar.ParseFloat(bytes.TrimSpace(d.doc.text(n)))
	}
	var room [64]byte
	digits, _ := d.doc.appendDecimal(room[:0], d.doc.member(n, "value"), d.doc.member(n, "scale"))
	return scalar.ParseFloat(digits)
}

func (d *Decoder) numberHint(n int32) string {
	switch written := d.doc.text(n); {
	case d.doc.is(n, kindNumber) && len(written) > scalar.MaxNumber:
		return fmt.Sprintf(" of up to %d bytes", scalar.MaxNumber)
	case len(written)%4 == 0 && bytes.HasSuffix(written, []byte("=")):
		return "; a decimal in base64 needs its schema: give Kafka Connect's converter schemas.enable=true or decimal.format=NUMERIC"
	}
	return ""
}

func (d *Decoder) price(t *trade) (price float64, reject *tick.Reject) {
	if t.form.paths[priceField] != nil {
		price, reject = d.quote(t, priceField)
	} else {
		bid, badBid := d.quote(t, bidField)
		ask, badAsk := d.quote(t, askField)
		price, reject = scalar.Mid(bid, ask), cmp.Or(badBid, badAsk)
		if reject == nil && !t.form.zeroQuotes && scalar.OneSided(bid, ask) {
			return 0, errNoTick
		}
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
		return 0, tick.Rejectf(tick.BadPrice, "%s %s is not a finite number%s", fieldNames[f], text.Excerpt(d.doc.text(n)), d.numberHint(n))
	}
	return price, nil
}

// barPrice is NaN for an open, high or low that is missing or bad. Such a record
// still has its close, so it is not rejected.
func (d *Decoder) barPrice(t *trade, f field) float64 {
	if n := t.values[f]; !d.doc.blank(n) {
		if price, ok := d.number(n); ok {
			return t.form.priceScale.Apply(price)
		}
	}
	return math.NaN()
}

// unset reports whether a value says nothing. Avro and Protobuf send a number
// that was never set as 0.
func (d *Decoder) unset(n int32) bool {
	return d.doc.blank(n) || d.format.schemas != nil && d.doc.says(n, "0")
}

// maxID is the longest part of an id, in bytes.
const maxID = 256

// id is 0 unless the last part is there. Those before it say whose id it is, and
// may be missing.
func (d *Decoder) id(t *trade) (id uint64) {
	parts, from := t.form.id, len(d.joined)
	usable := func(n int32) bool { return d.doc.isText(n) && d.doc.nodes[n].end-d.doc.nodes[n].start <= maxID }
	if last := t.values[parts[len(parts)-1]]; !usable(last) || d.unset(last) {
		return 0
	} else if len(parts) == 1 {
		return tick.HashID(d.doc.text(last))
	}
	for _, part := range parts {
		if n := t.values[part]; usable(n) {
			d.joined = append(d.joined, d.doc.text(n)...)
		}
		d.joined = append(d.joined, joiner)
	}
	id, d.joined = tick.HashID(d.joined[from:len(d.joined)-1]), d.joined[:from]
	return id
}

// joiner stands between the parts of a symbol or an id.
const joiner = ':'

// symbol needs all its parts or none: with one missing, instruments would run together.
func (d *Decoder) symbol(t *trade) (symbol []byte, _ *tick.Reject) {
	parts, from := t.form.symbol, len(d.joined)
	var missing *path
	found := false
	for _, part := range parts {
		n := t.values[part]
		if d.doc.blank(n) {
			missing = t.form.paths[part]
			continue
		}
		if !d.doc.isText(n) {
			d.joined = d.joined[:from]
			return nil, tick.Rejectf(tick.BadSymbol, "symbol %s is not a string", text.Excerpt(d.doc.text(n)))
		}
		if symbol = trimSymbol(d.doc.text(n)); len(symbol) == 0 {
			missing = t.form.paths[part]
			continue
		}
		found = true
		if len(parts) > 1 {
			d.joined = append(d.appendPart(d.joined, n, symbol), joiner)
			symbol = d.joined[from : len(d.joined)-1]
		}
	}
	switch {
	case !found:
		return nil, nil
	case missing != nil:
		d.joined = d.joined[:from]
		return nil, tick.Rejectf(tick.NoSymbol, "no part of the symbol at %s", text.Excerpt(missing.source))
	}
	reject := CheckSymbol(symbol)
	if reject != nil {
		d.joined = d.joined[:from]
	}
	return symbol, reject
}

// appendPart spells a number one way, so that strikes of 150 and 150.0 are one instrument.
func (d *Decoder) appendPart(dst []byte, n int32, written []byte) []byte {
	if !d.doc.is(n, kindString) && !isInteger(written) {
		if number, ok := scalar.ParseFloat(written); ok {
			return text.AppendNumber(dst, number)
		}
	}
	return append(dst, written...)
}
