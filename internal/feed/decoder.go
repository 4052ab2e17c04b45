package feed

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"slices"

	"ctwatch/internal/feed/rewrite"
	"ctwatch/internal/scalar"
	"ctwatch/internal/tick"
)

// Decoder reads the records of one source. It is not safe for concurrent use.
// What it remembers makes it faster but never changes a result, so reading can
// resume at any record.
type Decoder struct {
	// KeepsZeros lets a bar of zeros count as a price, as it is in the file of a spread.
	KeepsZeros bool

	format          *Format
	topic           string
	valueFrame      []byte // of the record in hand, if a header held it
	envelope        envelope
	joined          []byte // the symbols and ids that were put together for that record
	doc             document
	selection       selection
	layouts         layouts
	calendar        scalar.Calendar
	keys            keyReader
	sawRepeatedHour bool
	rewritten       []byte // the record as JSON, if it was not
	ticks           []tick.Tick
	evidence        *evidence // nil once a record has given a tick
	caveat          caveat
}

// keptValues is how much room for a document a decoder holds on to. The book
// snapshot that opens a feed can need far more than any later record.
const keptValues = 1 << 16

// NewDecoder returns a decoder for the format.
func (f *Format) NewDecoder() *Decoder {
	return &Decoder{format: f, layouts: layouts{format: f}, keys: keyReader{format: f}, evidence: &evidence{}}
}

// NewTopicDecoder returns a decoder for a topic's records, in the format that it has.
func (f *Format) NewTopicDecoder(topic string) *Decoder {
	if i := slices.IndexFunc(f.topics, func(t TopicFormat) bool { return t.Selects(topic) }); i >= 0 {
		f = f.topics[i].Format
	}
	d := f.NewDecoder()
	d.topic, d.keys.topic = topic, topic
	return d
}

// Decode returns a record's ticks, oldest first. They are valid until the next
// call, and as long as key and value are. logged is the record's timestamp in
// nanoseconds, or 0 where there is none.
//
// No ticks and no error mean that the record holds none: a book update, say. A
// *tick.Reject means that it should have and does not; if only some trades of
// an array are bad, the others are returned along with it. Any other error is
// an outage of the schema registry, and the record should be tried again.
func (d *Decoder) Decode(ctx context.Context, key, value []byte, logged int64) ([]tick.Tick, error) {
	if d.format.schemas == nil {
		if ticks := d.layouts.read(key, value, logged); ticks != nil {
			return ticks, nil
		}
	}
	return d.decode(ctx, key, value, logged)
}

// DecodeFramed is Decode for a record whose headers hold Confluent's frames.
// Either frame may be nil.
func (d *Decoder) DecodeFramed(ctx context.Context, keyFrame, key, valueFrame, value []byte, logged int64) ([]tick.Tick, error) {
	d.valueFrame = valueFrame
	ticks, err := d.Decode(ctx, d.keys.enframe(keyFrame, key), value, logged)
	d.valueFrame, d.keys.frame = nil, nil
	return ticks, err
}

func (d *Decoder) decode(ctx context.Context, key, value []byte, logged int64) ([]tick.Tick, error) {
	d.ticks = d.ticks[:0]
	document, err := d.toJSON(ctx, value)
	if len(document) > 0 {
		if d.format.schemas != nil || len(document) != len(value) {
			if ticks := d.layouts.read(key, document, logged); ticks != nil {
				return ticks, nil
			}
		}
		err = d.read(ctx, key, document, logged)
		if d.doc.problem != nil && d.format.schemas == nil && framed(value) {
			err = errFramed
		}
	}
	switch {
	case d.evidence == nil:
	case slices.ContainsFunc(d.ticks, func(t tick.Tick) bool { return t.Kind != tick.Heartbeat }):
		d.evidence = nil
		d.checkFirstTick(ctx, document)
	default:
		d.evidence.add(ctx, d.format, document, err)
	}
	if d.caveat.watch != nil {
		d.watchInstruments()
	}
	if cap(d.doc.nodes) > keptValues {
		d.doc.nodes, d.selection = nil, selection{}
	}
	if len(d.ticks) == 0 {
		return nil, err
	}
	return d.ticks, err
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
		d.rewritten, err = d.format.schemas.AppendValue(ctx, d.rewritten[:0], Encoded{value, d.valueFrame, d.topic})
		if err != nil {
			return nil, err
		}
		value = d.rewritten
	case rewrite.OpensMessagePack(value):
		return d.fromMessagePack(value)
	case framed(value):
		// JSON Schema frames plain JSON, which needs no schema to be read.
		if value = value[frameSize:]; !opensJSON(value) {
			return nil, errFramed
		}
	}
	value = bytes.TrimPrefix(value, []byte("\ufeff"))
	switch string(bytes.TrimSpace(value)) {
	case "", "ping", "pong":
		return nil, nil
	}
	return value, nil
}

func (d *Decoder) fromMessagePack(value []byte) (_ []byte, err error) {
	d.rewritten, err = rewrite.MessagePack(d.rewritten[:0], value, MaxDepth)
	switch {
	case errors.Is(err, rewrite.ErrTooDeep):
		return nil, errTooDeep
	case err != nil:
		return nil, tick.Rejectf(tick.Malformed, "neither JSON nor MessagePack (%v); Avro and Protobuf need --schema", err)
	case len(d.rewritten) > MaxRecord:
		d.rewritten = nil
		return nil, tick.Rejectf(tick.TooLarge, "past the limit of %d bytes for a record once decoded", MaxRecord)
	}
	return d.rewritten, nil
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
	if reject := d.envelope.open(&d.doc, d.format); reject != nil {
		return reject
	} else if d.envelope.root == absent {
		return nil
	}
	d.selection.find(&d.doc, d.envelope.root, d.format.forms)
	d.joined = d.joined[:0]
	trades := d.selection.trades
	var first, noSymbol *tick.Reject
	var defaultSymbol []byte
	rejected := 0
	for i := range trades {
		t, reject := d.convert(&trades[i], logged)
		if reject == errNoTick {
			continue
		}
		if reject == nil && t.Symbol == nil && t.Kind != tick.Heartbeat {
			if defaultSymbol == nil && noSymbol == nil {
				var err error
				if defaultSymbol, noSymbol, err = d.keys.symbol(ctx, key); err != nil {
					d.ticks = d.ticks[:0]
					return err
				}
			}
			t.Symbol, reject = defaultSymbol, noSymbol
		}
		if reject == nil {
			d.ticks, trades[i].ticked = append(d.ticks, t), true
		} else {
			first, rejected = cmp.Or(first, reject), rejected+1
		}
	}
	if len(d.ticks) > 1 {
		slices.SortStableFunc(d.ticks, func(a, b tick.Tick) int { return cmp.Compare(a.Time, b.Time) })
	}
	switch {
	case first != nil && len(trades) > 1:
		return tick.Rejectf(first.Cause, "%d of the record's %d trades: %s", rejected, len(trades), first.Detail)
	case first != nil:
		return first
	case len(trades) == 1 && len(d.ticks) == 1 && d.Settled():
		d.layouts.learn(&d.doc, &d.selection, &d.envelope)
	}
	return nil
}
