package schema

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/hamba/avro/v2"

	"ctwatch/internal/feed"
	"ctwatch/internal/text"
)

// avroType is an Avro schema, reduced to what reading needs.
type avroType struct {
	kind    avroKind
	parts   []*avroType // a record's fields, a union's branches, or an array's or map's items
	names   [][]byte    // as JSON: a record's keys, or an enum's symbols
	size    int         // of a fixed; -1 where a length comes first
	scale   int         // of a decimal
	perUnit int64       // a timestamp's units in a second
	layout  string      // how a timestamp is written
}

type avroKind uint8

const (
	avroNull avroKind = iota
	avroBoolean
	avroInteger
	avroFloat
	avroDouble
	avroText
	avroDecimal
	avroBigDecimal
	avroTimestamp
	avroDate
	avroEnum
	avroRecord
	avroUnion
	avroArray
	avroMap
)

var avroKinds = map[avro.Type]avroKind{
	avro.Null: avroNull, avro.Boolean: avroBoolean, avro.Int: avroInteger, avro.Long: avroInteger,
	avro.Float: avroFloat, avro.Double: avroDouble, avro.String: avroText, avro.Bytes: avroText,
	avro.Fixed: avroText, avro.Enum: avroEnum, avro.Record: avroRecord, avro.Union: avroUnion,
	avro.Array: avroArray, avro.Map: avroMap,
}

// localTime has no offset, so that --timezone applies.
const localTime = "2006-01-02T15:04:05.999999999"

// avroLogical holds the logical types that need no parameter.
var avroLogical = map[string]avroType{
	"int date":                    {kind: avroDate},
	"long timestamp-millis":       {kind: avroTimestamp, perUnit: 1e3, layout: time.RFC3339Nano},
	"long timestamp-micros":       {kind: avroTimestamp, perUnit: 1e6, layout: time.RFC3339Nano},
	"long timestamp-nanos":        {kind: avroTimestamp, perUnit: 1e9, layout: time.RFC3339Nano},
	"long local-timestamp-millis": {kind: avroTimestamp, perUnit: 1e3, layout: localTime},
	"long local-timestamp-micros": {kind: avroTimestamp, perUnit: 1e6, layout: localTime},
	"long local-timestamp-nanos":  {kind: avroTimestamp, perUnit: 1e9, layout: localTime},
	"bytes big-decimal":           {kind: avroBigDecimal, size: -1},
}

// parseAvro parses schemas in order, each able to use the types named by those
// before it, and returns the last.
func parseAvro(sources ...string) (s avro.Schema, err error) {
	named := &avro.SchemaCache{}
	for _, source := range sources {
		if s, err = avro.ParseWithCache(source, "", named); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// reduceAvro notes each record in seen, since a record may contain itself.
func reduceAvro(s avro.Schema, seen map[avro.Schema]*avroType) *avroType {
	if ref, ok := s.(*avro.RefSchema); ok {
		s = ref.Schema()
	}
	if t := seen[s]; t != nil {
		return t
	}
	t := &avroType{kind: avroKinds[s.Type()], size: -1}
	switch s := s.(type) {
	case *avro.RecordSchema:
		seen[s] = t
		for _, f := range s.Fields() {
			t.names, t.parts = append(t.names, keyOf(f.Name())), append(t.parts, reduceAvro(f.Type(), seen))
		}
	case *avro.UnionSchema:
		for _, branch := range s.Types() {
			t.parts = append(t.parts, reduceAvro(branch, seen))
		}
	case *avro.ArraySchema:
		t.parts = []*avroType{reduceAvro(s.Items(), seen)}
	case *avro.MapSchema:
		t.parts = []*avroType{reduceAvro(s.Values(), seen)}
	case *avro.EnumSchema:
		for _, symbol := range s.Symbols() {
			t.names = append(t.names, text.AppendJSONString(nil, symbol))
		}
	case *avro.FixedSchema:
		t.size = max(s.Size(), 0)
		t.refine(s.Type(), s.Logical(), s)
	case *avro.PrimitiveSchema:
		t.refine(s.Type(), s.Logical(), s)
	}
	return t
}

// refine applies a logical type. The parser leaves those that it does not know,
// or finds incomplete, among the properties.
func (t *avroType) refine(base avro.Type, logical avro.LogicalSchema, properties avro.PropertySchema) {
	name, _ := properties.Prop("logicalType").(string)
	if logical != nil {
		name = string(logical.Type())
	}
	if decimal, ok := logical.(*avro.DecimalLogicalSchema); ok {
		t.kind, t.scale = avroDecimal, decimal.Scale()
	} else if name == "decimal" && (base == avro.Bytes || base == avro.Fixed) {
		scale, _ := properties.Prop("scale").(float64)
		t.kind, t.scale = avroDecimal, int(scale)
	} else if known, ok := avroLogical[string(base)+" "+name]; ok {
		*t = known
	}
}

// appendJSON rewrites one whole record.
func (t *avroType) appendJSON(dst, body []byte) ([]byte, error) {
	r := avroReader{in: body, out: dst, limit: len(dst) + feed.MaxRecord}
	if r.value(t, 0); len(r.in) > 0 {
		r.fail(fmt.Errorf("%d bytes are left over", len(r.in)))
	}
	if r.err != nil {
		return dst, misfit("Avro", r.err)
	}
	return r.out, nil
}

// avroReader keeps its first error, and reads only zeros after it.
type avroReader struct {
	in, out []byte
	limit   int // of out: items that take no bytes could otherwise fill it without end
	err     error
}

func (r *avroReader) fail(err error) {
	if r.in = nil; r.err == nil {
		r.err = err
	}
}

func (r *avroReader) long() int64 {
	v, n := binary.Varint(r.in)
	if n <= 0 {
		r.fail(errShort)
		return 0
	}
	r.in = r.in[n:]
	return v
}

var zeros [8]byte

// take reads so many bytes, or for -1 as many as a length before them says.
func (r *avroReader) take(size int) []byte {
	n := int64(size)
	if size < 0 {
		n = r.long()
	}
	if n < 0 || n > int64(len(r.in)) {
		r.fail(errShort)
		return zeros[:]
	}
	b := r.in[:n]
	r.in = r.in[n:]
	return b
}

// choice reads the index of a union's branch or an enum's symbol.
func (r *avroReader) choice(count int) (int64, bool) {
	i := r.long()
	if i < 0 || i >= int64(count) {
		r.fail(fmt.Errorf("it picks option %d of %d", i, count))
	}
	return i, r.err == nil
}

func (r *avroReader) value(t *avroType, depth int) {
	switch {
	case r.err != nil:
	case len(r.out) > r.limit:
		r.fail(errTooLong)
	case t.kind < avroRecord:
		r.scalar(t)
	case depth == feed.MaxDepth:
		r.fail(errTooDeep)
	case t.kind == avroUnion:
		if i, ok := r.choice(len(t.parts)); ok {
			r.value(t.parts[i], depth)
		}
	case t.kind == avroRecord:
		r.out = append(r.out, '{')
		for i, part := range t.parts {
			r.out = append(r.out, t.names[i]...)
			r.value(part, depth+1)
			r.out = append(r.out, ',')
		}
		r.out = closeWith(r.out, '}')
	default:
		r.blocks(t, depth)
	}
}

// blocks reads an array or a map, which come in counted runs up to an empty one.
func (r *avroReader) blocks(t *avroType, depth int) {
	brackets := "[]"
	if t.kind == avroMap {
		brackets = "{}"
	}
	r.out = append(r.out, brackets[0])
	for count := r.long(); count != 0; count = r.long() {
		if count < 0 { // the run's size in bytes follows
			count = -count
			r.long()
		}
		for ; count != 0 && r.err == nil; count-- {
			if t.kind == avroMap {
				r.out = append(appendText(r.out, r.take(-1)), ':')
			}
			r.value(t.parts[0], depth+1)
			r.out = append(r.out, ',')
		}
	}
	r.out = closeWith(r.out, brackets[1])
}

func (r *avroReader) scalar(t *avroType) {
	switch t.kind {
	case avroBoolean:
		b := r.take(1)[0]
		if r.out = strconv.AppendBool(r.out, b == 1); b > 1 {
			r.fail(errors.New("a boolean is neither 0 nor 1"))
		}
	case avroInteger:
		r.out = strconv.AppendInt(r.out, r.long(), 10)
	case avroFloat:
		r.out = appendFloat(r.out, float64(math.Float32frombits(binary.LittleEndian.Uint32(r.take(4)))), 32)
	case avroDouble:
		r.out = appendFloat(r.out, math.Float64frombits(binary.LittleEndian.Uint64(r.take(8))), 64)
	case avroText:
		r.out = appendText(r.out, r.take(t.size))
	case avroDecimal:
		r.decimal(r.take(t.size), t.scale)
	case avroBigDecimal:
		inner := avroReader{in: r.take(-1)}
		if r.decimal(inner.take(-1), int(inner.long())); inner.err != nil {
			r.fail(inner.err)
		}
	case avroTimestamp:
		count := r.long()
		r.out = appendTime(r.out, time.Unix(count/t.perUnit, count%t.perUnit*(1e9/t.perUnit)), t.layout)
	case avroDate:
		r.out = appendTime(r.out, time.Unix(int64(int32(r.long()))*24*60*60, 0), time.DateOnly)
	case avroEnum:
		if i, ok := r.choice(len(t.names)); ok {
			r.out = append(r.out, t.names[i]...)
		}
	default:
		r.out = append(r.out, "null"...)
	}
}

func (r *avroReader) decimal(unscaled []byte, scale int) {
	var err error
	if r.out, err = appendDecimal(r.out, unscaled, scale); err != nil {
		r.fail(err)
	}
}
