package feed

import (
	"encoding/base64"
	"strconv"
	"time"

	"ctwatch/internal/feed/rewrite"
	"ctwatch/internal/tick"
)

// ConnectDecimal names Kafka Connect's logical type for decimals.
const ConnectDecimal = "org.apache.kafka.connect.data.Decimal"

// maxSchemaSteps bounds the work of holding a payload against its schema, which
// grows with the product of their sizes.
const maxSchemaSteps = 64 * MaxValues

var errSchemaSteps = tick.Rejectf(tick.TooLarge, "the envelope's schema and payload take more than %d steps to match", maxSchemaSteps)

// envelope is what surrounds a record's own fields: Kafka Connect's schema and
// payload, Debezium's change event, or the one around the other.
type envelope struct {
	root      int32 // where paths start; absent if nothing is inside
	schema    int32 // Connect's, or absent
	converted bool  // the schema changed a value
	steps     int
}

// open finds the record within a document. A mapping whose paths go through an
// envelope keeps it.
func (e *envelope) open(d *document, f *Format) *tick.Reject {
	*e = envelope{schema: absent}
	if d.opensWith(0, "schema", "payload") {
		schema, payload := d.member(0, "schema"), d.member(0, "payload")
		if schema == absent || payload == absent || d.nodes[d.nodes[2].next+1].next != d.nodes[0].next {
			return nil
		}
		e.schema = schema
		e.convert(d, schema, payload)
		if e.steps > maxSchemaSteps {
			return errSchemaSteps
		}
		if f.readsConnect {
			return nil
		}
		e.root = payload
	}
	if !f.readsDebezium && d.opensWith(e.root, "before", "after") && d.member(e.root, "op") != absent && d.member(e.root, "source") != absent {
		e.root = d.member(e.root, "after") // which a deletion lacks
	}
	if e.root != 0 && d.blank(e.root) {
		e.root = absent
	}
	return nil
}

// opensWith reports whether node n is an object whose first key is a or b.
func (d *document) opensWith(n int32, a, b string) bool {
	if d.nodes[n].kind != kindObject || d.nodes[n].next == n+1 {
		return false
	}
	key := d.data[d.nodes[n+1].start:d.nodes[n+1].end]
	return string(key) == a || string(key) == b
}

// convert replaces the values within n that are not what they seem: decimals in
// base64, and dates as counts of days.
func (e *envelope) convert(d *document, schema, n int32) {
	if n == absent || !d.is(schema, kindObject) || e.steps > maxSchemaSteps {
		return
	}
	e.steps += int(d.nodes[schema].next - schema)
	switch d.nodes[n].kind {
	case kindObject:
		fields := d.member(schema, "fields")
		if !d.is(fields, kindArray) {
			return
		}
		for field := range d.children(fields) {
			e.steps += int(d.nodes[n].next - n)
			if name := d.member(field, "field"); name != absent && e.steps <= maxSchemaSteps {
				e.convert(d, field, d.member(n, string(d.data[d.nodes[name].start:d.nodes[name].end])))
			}
		}
	case kindArray:
		items := d.member(schema, "items")
		for item := range d.children(n) {
			e.convert(d, items, item)
		}
	case kindString, kindNumber:
		var room [64]byte
		if value := d.logicalValue(room[:0], schema, n); value != nil {
			v := &d.nodes[n]
			v.kind, v.escaped, v.start, v.end = kindConverted, true, int32(len(d.unescaped)), int32(len(d.unescaped)+len(value))
			d.unescaped, e.converted = append(d.unescaped, value...), true
		}
	}
}

// logicalValue appends what node n stands for, or returns nil if that is what it says.
func (d *document) logicalValue(dst []byte, schema, n int32) []byte {
	switch name := d.member(schema, "name"); {
	case name == absent:
	case d.is(n, kindString) && d.says(name, ConnectDecimal):
		if number, ok := d.appendDecimal(dst, n, d.member(d.member(schema, "parameters"), "scale")); ok {
			return number
		}
		return append(dst, "a decimal without valid base64 or a scale"...)
	case d.says(name, "org.apache.kafka.connect.data.Date"), d.says(name, "io.debezium.time.Date"):
		if days, err := strconv.ParseInt(string(d.text(n)), 10, 32); err == nil {
			return rewrite.Day(int32(days)).AppendFormat(dst, time.DateOnly)
		}
		return append(dst, d.text(n)...)
	}
	return nil
}

// appendDecimal appends the number that an unscaled value in base64 and a scale make.
func (d *document) appendDecimal(dst []byte, value, scale int32) ([]byte, bool) {
	if !d.is(value, kindString) || !d.isText(scale) {
		return nil, false
	}
	var room [32]byte
	unscaled, badValue := base64.StdEncoding.AppendDecode(room[:0], d.text(value))
	places, badScale := strconv.ParseInt(string(d.text(scale)), 10, 32)
	if badValue != nil || badScale != nil || len(unscaled) == 0 {
		return nil, false
	}
	dst, err := rewrite.Decimal(dst, unscaled, int(places))
	return dst, err == nil
}

// fixed is the range of nodes that a layout must repeat byte for byte: another
// schema could give the same values another meaning.
func (e *envelope) fixed(d *document) (from, to int32) {
	if e.schema == absent {
		return 0, 0
	}
	return e.schema, d.nodes[e.schema].next
}
