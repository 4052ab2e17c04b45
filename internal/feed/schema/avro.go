package schema

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"

	"ctwatch/internal/feed"
	"ctwatch/internal/feed/rewrite"
)

// appendJSON rewrites one whole record.
func (t *avroType) appendJSON(dst, body []byte) ([]byte, error) {
	r := avroReader{in: body, out: dst, limit: len(dst) + feed.MaxRecord}
	r.value(t, 0)
	if len(r.in) > 0 {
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
	r.in = nil
	if r.err == nil {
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
		r.out = rewrite.Close(r.out, '}')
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
				r.out = append(rewrite.Text(r.out, r.take(-1)), ':')
			}
			r.value(t.parts[0], depth+1)
			r.out = append(r.out, ',')
		}
	}
	r.out = rewrite.Close(r.out, brackets[1])
}

func (r *avroReader) scalar(t *avroType) {
	switch t.kind {
	case avroBoolean:
		b := r.take(1)[0]
		r.out = strconv.AppendBool(r.out, b == 1)
		if b > 1 {
			r.fail(errors.New("a boolean is neither 0 nor 1"))
		}
	case avroInteger:
		r.out = strconv.AppendInt(r.out, r.long(), 10)
	case avroFloat:
		r.out = rewrite.Float(r.out, float64(math.Float32frombits(binary.LittleEndian.Uint32(r.take(4)))), 32)
	case avroDouble:
		r.out = rewrite.Float(r.out, math.Float64frombits(binary.LittleEndian.Uint64(r.take(8))), 64)
	case avroText:
		r.out = rewrite.Text(r.out, r.take(t.size))
	case avroDecimal:
		r.decimal(r.take(t.size), t.scale)
	case avroBigDecimal:
		inner := avroReader{in: r.take(-1)}
		r.decimal(inner.take(-1), int(inner.long()))
		if inner.err != nil {
			r.fail(inner.err)
		}
	case avroVariableDecimal:
		scale := int(int32(r.long()))
		r.decimal(r.take(-1), scale)
	case avroTimestamp:
		count := r.long()
		r.out = rewrite.Time(r.out, time.Unix(count/t.perUnit, count%t.perUnit*(1e9/t.perUnit)), t.layout)
	case avroDate:
		r.out = rewrite.Time(r.out, rewrite.Day(int32(r.long())), time.DateOnly)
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
	r.out, err = rewrite.Decimal(r.out, unscaled, scale)
	if err != nil {
		r.fail(err)
	}
}
