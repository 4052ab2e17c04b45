package schema

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"

	"ctwatch/internal/feed"
	"ctwatch/internal/feed/rewrite"
)

// protoWriter appends messages to out as JSON, and keeps its first error.
type protoWriter struct {
	out   []byte
	limit int // of out: defaults make a message's JSON far longer than its bytes
	err   error
}

// occurrence is a field's value as it stands on the wire.
type occurrence struct {
	field  int // its index in the message
	order  int // among the message's occurrences
	number uint64
	bytes  []byte
	packed bool
}

// appendJSON rewrites one whole record.
func (m *protoMessage) appendJSON(dst, body []byte) ([]byte, error) {
	w := protoWriter{out: dst, limit: len(dst) + feed.MaxRecord}
	w.message(m, body, 0)
	if w.err != nil {
		return dst, misfit("Protobuf", w.err)
	}
	return w.out, nil
}

func (w *protoWriter) fail(err error) {
	if w.err == nil {
		w.err = err
	}
}

func (w *protoWriter) message(m *protoMessage, b []byte, depth int) {
	if depth >= feed.MaxDepth {
		w.fail(errTooDeep)
	} else if len(w.out) > w.limit {
		w.fail(errTooLong)
	}
	if w.err != nil {
		return
	}
	var room [16]occurrence
	found, err := m.split(room[:0], b)
	if err != nil {
		w.fail(err)
	} else if m.meaning != plainMessage {
		w.wellKnown(m, found)
	} else {
		w.object(m, found, depth)
	}
}

// split lists the occurrences of known fields, by field and then in wire order.
func (m *protoMessage) split(found []occurrence, b []byte) ([]occurrence, error) {
	sorted := true
	for len(b) > 0 {
		number, wire, n := protowire.ConsumeTag(b)
		if n < 0 || number > protowire.MaxValidNumber {
			return nil, errors.New("a field's tag is invalid")
		}
		o := occurrence{field: slices.Index(m.numbers, number), order: len(found)}
		size := o.consume(number, wire, b[n:])
		if size < 0 {
			return nil, fmt.Errorf("field %d: %w", number, protowire.ParseError(size))
		}
		if b = b[n+size:]; o.field < 0 {
			continue
		}
		f := &m.fields[o.field]
		// The libraries skip such a field, which would make a price 0 under a wrong schema.
		o.packed = wire != f.wire
		if o.packed && (!f.repeated || wire != protowire.BytesType || f.message != nil) {
			return nil, fmt.Errorf("field %d (%s) is not encoded as a %s", number, f.name, f.kind)
		}
		if len(found) == feed.MaxValues {
			return nil, errTooLong
		}
		sorted = sorted && (len(found) == 0 || found[len(found)-1].field <= o.field)
		found = append(found, o)
	}
	if m.oneofs > 0 {
		found = m.settleOneofs(found)
	}
	if !sorted {
		slices.SortFunc(found, func(a, b occurrence) int { return cmp.Or(a.field-b.field, a.order-b.order) })
	}
	return found, nil
}

// settleOneofs drops what a later member of the same oneof has replaced.
func (m *protoMessage) settleOneofs(found []occurrence) []occurrence {
	for oneof := 1; oneof <= m.oneofs; oneof++ {
		last, replaced := -1, false
		for i := len(found) - 1; i >= 0; i-- {
			if o := &found[i]; o.field >= 0 && m.fields[o.field].oneof == oneof {
				if last < 0 {
					last = o.field
				}
				if replaced = replaced || o.field != last; replaced {
					o.field = -1
				}
			}
		}
	}
	return slices.DeleteFunc(found, func(o occurrence) bool { return o.field < 0 })
}

// consume reads one value and returns its length, or an error code of protowire.
func (o *occurrence) consume(number protowire.Number, wire protowire.Type, b []byte) (n int) {
	switch wire {
	case protowire.VarintType:
		o.number, n = protowire.ConsumeVarint(b)
	case protowire.Fixed64Type:
		o.number, n = protowire.ConsumeFixed64(b)
	case protowire.Fixed32Type:
		var v uint32
		v, n = protowire.ConsumeFixed32(b)
		o.number = uint64(v)
	case protowire.BytesType:
		o.bytes, n = protowire.ConsumeBytes(b)
	case protowire.StartGroupType:
		o.bytes, n = protowire.ConsumeGroup(number, b)
	default:
		n = protowire.ConsumeFieldValue(number, wire, b)
	}
	return n
}

// cutField takes one field's occurrences off the front of found.
func cutField(found []occurrence, field int) (own, rest []occurrence) {
	n := 0
	for n < len(found) && found[n].field == field {
		n++
	}
	return found[:n], found[n:]
}

func (w *protoWriter) object(m *protoMessage, found []occurrence, depth int) {
	w.out = append(w.out, '{')
	for i := range m.fields {
		f := &m.fields[i]
		var own []occurrence
		if own, found = cutField(found, i); len(own) == 0 && f.optional {
			continue
		}
		w.out = append(w.out, f.key...)
		switch {
		case f.isMap:
			w.entries(f.message, own, depth+1)
		case f.repeated:
			w.list(f, own, depth+1)
		default:
			w.single(f, own, depth+1)
		}
		w.out = append(w.out, ',')
	}
	w.out = rewrite.Close(w.out, '}')
}

// single writes a field that is not repeated. Sent twice, a scalar is the later
// one and a message is both, merged.
func (w *protoWriter) single(f *protoField, own []occurrence, depth int) {
	switch {
	case f.message != nil && len(own) == 1:
		w.message(f.message, own[0].bytes, depth)
	case f.message != nil:
		var merged []byte
		for _, o := range own {
			merged = append(merged, o.bytes...)
		}
		w.message(f.message, merged, depth)
	case len(own) == 0:
		w.scalar(f, &f.preset)
	default:
		w.scalar(f, &own[len(own)-1])
	}
}

func (w *protoWriter) list(f *protoField, own []occurrence, depth int) {
	w.out = append(w.out, '[')
	for i := 0; i < len(own) && w.err == nil; i++ {
		if own[i].packed {
			w.packed(f, own[i].bytes)
		} else {
			w.single(f, own[i:i+1], depth+1)
			w.out = append(w.out, ',')
		}
	}
	w.out = rewrite.Close(w.out, ']')
}

func (w *protoWriter) packed(f *protoField, b []byte) {
	for len(b) > 0 && w.err == nil {
		var o occurrence
		n := o.consume(0, f.wire, b)
		if n < 0 {
			w.fail(fmt.Errorf("field %s: %w", f.name, protowire.ParseError(n)))
			return
		}
		w.scalar(f, &o)
		w.out, b = append(w.out, ','), b[n:]
	}
}

// entries writes a map, which is sent as a list of messages of a key and a value.
func (w *protoWriter) entries(entry *protoMessage, own []occurrence, depth int) {
	w.out = append(w.out, '{')
	for i := 0; i < len(own) && w.err == nil; i++ {
		var room [2]occurrence
		found, err := entry.split(room[:0], own[i].bytes)
		if err != nil {
			w.fail(err)
		}
		key, value := cutField(found, 0)
		start := len(w.out)
		w.single(&entry.fields[0], key, depth)
		if w.out[start] != '"' {
			w.out = append(slices.Insert(w.out, start, '"'), '"')
		}
		w.out = append(w.out, ':')
		w.single(&entry.fields[1], value, depth+1)
		w.out = append(w.out, ',')
	}
	w.out = rewrite.Close(w.out, '}')
}

func (w *protoWriter) scalar(f *protoField, o *occurrence) {
	if len(w.out) > w.limit {
		w.fail(errTooLong)
	}
	switch v := o.number; f.kind {
	case protoreflect.StringKind, protoreflect.BytesKind:
		w.out = rewrite.Text(w.out, o.bytes)
	case protoreflect.DoubleKind:
		w.out = rewrite.Float(w.out, math.Float64frombits(v), 64)
	case protoreflect.FloatKind:
		w.out = rewrite.Float(w.out, float64(math.Float32frombits(uint32(v))), 32)
	case protoreflect.BoolKind:
		w.out = strconv.AppendBool(w.out, v != 0)
	case protoreflect.Uint64Kind, protoreflect.Fixed64Kind:
		w.out = strconv.AppendUint(w.out, v, 10)
	case protoreflect.Uint32Kind, protoreflect.Fixed32Kind:
		w.out = strconv.AppendUint(w.out, uint64(uint32(v)), 10)
	case protoreflect.Int64Kind, protoreflect.Sfixed64Kind:
		w.out = strconv.AppendInt(w.out, int64(v), 10)
	case protoreflect.Sint64Kind:
		w.out = strconv.AppendInt(w.out, protowire.DecodeZigZag(v), 10)
	case protoreflect.Sint32Kind:
		w.out = strconv.AppendInt(w.out, protowire.DecodeZigZag(uint64(uint32(v))), 10)
	default: // int32, sfixed32 or an enum
		if name, ok := f.enum[int32(v)]; ok {
			w.out = append(w.out, name...)
		} else {
			w.out = strconv.AppendInt(w.out, int64(int32(v)), 10)
		}
	}
}
