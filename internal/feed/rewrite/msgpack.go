package rewrite

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/tinylib/msgp/msgp"
)

// OpensMessagePack reports whether b starts as a MessagePack map or array. No
// JSON text does.
func OpensMessagePack(b []byte) bool { return len(b) > 0 && (b[0]&0xe0 == 0x80 || b[0]&0xfc == 0xdc) }

// MessagePack writes the one value that b holds, if it is nested no deeper than
// so many levels.
func MessagePack(dst, b []byte, levels int) ([]byte, error) {
	r := msgpackReader{in: b, out: dst}
	if err := r.value(levels); err != nil {
		return dst, err
	}
	if len(r.in) > 0 {
		return dst, fmt.Errorf("%d bytes are left over", len(r.in))
	}
	return r.out, nil
}

type msgpackReader struct{ in, out []byte }

func (r *msgpackReader) value(levels int) (err error) {
	var b []byte
	switch kind := msgp.NextType(r.in); kind {
	case msgp.MapType, msgp.ArrayType:
		return r.container(kind == msgp.MapType, levels)
	case msgp.StrType:
		b, r.in, err = msgp.ReadStringZC(r.in)
		r.out = Text(r.out, b)
	case msgp.BinType: // which older encoders use for text
		b, r.in, err = msgp.ReadBytesZC(r.in)
		r.out = Text(r.out, b)
	case msgp.IntType:
		var n int64
		n, r.in, err = msgp.ReadInt64Bytes(r.in)
		r.out = strconv.AppendInt(r.out, n, 10)
	case msgp.UintType:
		var n uint64
		n, r.in, err = msgp.ReadUint64Bytes(r.in)
		r.out = strconv.AppendUint(r.out, n, 10)
	case msgp.Float32Type:
		var f float32
		f, r.in, err = msgp.ReadFloat32Bytes(r.in)
		r.out = Float(r.out, float64(f), 32)
	case msgp.Float64Type:
		var f float64
		f, r.in, err = msgp.ReadFloat64Bytes(r.in)
		r.out = Float(r.out, f, 64)
	case msgp.BoolType:
		var set bool
		set, r.in, err = msgp.ReadBoolBytes(r.in)
		r.out = strconv.AppendBool(r.out, set)
	case msgp.NilType:
		r.in, r.out = r.in[1:], append(r.out, "null"...)
	default:
		return r.extension()
	}
	return err
}

// extension writes a timestamp as a time. Any other is binary data.
func (r *msgpackReader) extension() (err error) {
	if t, rest, err := msgp.ReadTimeBytes(r.in); err == nil {
		r.in, r.out = rest, Time(r.out, t, time.RFC3339Nano)
		return nil
	}
	r.in, err = msgp.Skip(r.in)
	r.out = Text(r.out, []byte{0xff})
	return err
}

func (r *msgpackReader) container(isMap bool, levels int) (err error) {
	if levels == 0 {
		return ErrTooDeep
	}
	brackets, readCount := "[]", msgp.ReadArrayHeaderBytes
	if isMap {
		brackets, readCount = "{}", msgp.ReadMapHeaderBytes
	}
	var count uint32
	count, r.in, err = readCount(r.in)
	r.out = append(r.out, brackets[0])
	for ; count > 0 && err == nil; count-- {
		if isMap {
			err = r.key()
		}
		if err == nil {
			err = r.value(levels - 1)
		}
		r.out = append(r.out, ',')
	}
	r.out = Close(r.out, brackets[1])
	return err
}

// ErrTooDeep is the error for a value with more levels than allowed.
var ErrTooDeep = errors.New("it is nested too deeply")

// key writes a number, which MessagePack allows as a key, as a string.
func (r *msgpackReader) key() error {
	start := len(r.out)
	if err := r.value(0); errors.Is(err, ErrTooDeep) {
		return errors.New("a key is a map or an array")
	} else if err != nil {
		return err
	}
	if r.out[start] != '"' {
		r.out = append(slices.Insert(r.out, start, '"'), '"')
	}
	r.out = append(r.out, ':')
	return nil
}
