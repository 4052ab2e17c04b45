// Package schema rewrites Avro and Protobuf records as JSON, so that a feed's
// mapping applies to them as to any other. The schema comes from a local file or
// from a registry that speaks Confluent's protocol.
//
// Libraries parse the schemas. The records are walked here, because the libraries'
// generic decoders build a tree of allocations for each.
package schema

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"time"
	"unicode/utf8"

	"ctwatch/internal/feed"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// maxDecimal is the longest unscaled decimal, in bytes: 154 digits.
const maxDecimal = 64

var (
	errShort   = errors.New("it is cut short")
	errTooDeep = tick.Rejectf(tick.TooLarge, "nested deeper than the limit of %d levels", feed.MaxDepth)
	errTooLong = tick.Rejectf(tick.TooLarge, "past the limit of %d bytes for a record once decoded", feed.MaxRecord)
)

// misfit is the rejection of a record that is not what its schema describes.
func misfit(language string, err error) error {
	if reject, ok := errors.AsType[*tick.Reject](err); ok {
		return reject
	}
	return tick.Rejectf(tick.Malformed, "the record does not fit its %s schema: %v", language, err)
}

// frameSize is the length of Confluent's header: a zero and a schema's id.
const frameSize = 5

func cutFrame(b []byte) (id uint32, body []byte, ok bool) {
	if len(b) < frameSize || b[0] != 0 {
		return 0, b, false
	}
	return binary.BigEndian.Uint32(b[1:]), b[frameSize:], true
}

// isJSON reports whether a record needs no rewriting. Such records pass, since a
// topic's producers may have changed over, and one settings file also serves for
// the ticks saved from that topic.
func isJSON(b []byte) bool {
	if len(b) == 0 || b[0] != '{' && b[0] != '[' {
		return false
	}
	return json.Valid(b)
}

// keyOf is a field's name as it opens a member of a JSON object.
func keyOf(name string) []byte { return append(text.AppendJSONString(nil, name), ':') }

// closeWith ends an array or object whose every item was followed by a comma.
func closeWith(dst []byte, closer byte) []byte {
	if dst[len(dst)-1] == ',' {
		dst = dst[:len(dst)-1]
	}
	return append(dst, closer)
}

// appendText writes bytes as a string. Binary data becomes one byte that is not
// UTF-8 either: harmless in a field that is not read, and refused in one that is.
func appendText(dst, b []byte) []byte {
	if !utf8.Valid(b) {
		return append(dst, '"', 0xff, '"')
	}
	return text.AppendJSONString(dst, b)
}

// appendFloat writes the shortest digits that identify f among floats of its
// size, so a 32-bit 179.55 does not become 179.5500030517578.
func appendFloat(dst []byte, f float64, size int) []byte {
	switch {
	case math.IsNaN(f) || math.IsInf(f, 0):
		return append(strconv.AppendFloat(append(dst, '"'), f, 'g', -1, size), '"')
	case size == 32:
		return strconv.AppendFloat(dst, f, 'f', -1, size)
	}
	return text.AppendNumber(dst, f)
}

// appendDecimal writes a big-endian two's-complement integer over 10^scale.
func appendDecimal(dst, unscaled []byte, scale int) ([]byte, error) {
	if len(unscaled) > maxDecimal {
		return dst, fmt.Errorf("a decimal of %d bytes is past the limit of %d", len(unscaled), maxDecimal)
	}
	negative := len(unscaled) > 0 && unscaled[0] >= 0x80
	var n int64
	if negative {
		n = -1
	}
	for _, c := range unscaled {
		if n<<8>>8 != n {
			return appendScale(appendBig(dst, unscaled, negative), scale), nil
		}
		n = n<<8 | int64(c)
	}
	return appendScale(strconv.AppendInt(dst, n, 10), scale), nil
}

func appendBig(dst, unscaled []byte, negative bool) []byte {
	n := new(big.Int).SetBytes(unscaled)
	if negative {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(unscaled))))
	}
	return n.Append(dst, 10)
}

func appendScale(dst []byte, scale int) []byte {
	if scale == 0 {
		return dst
	}
	return strconv.AppendInt(append(dst, 'e'), -int64(scale), 10)
}

func appendTime(dst []byte, t time.Time, layout string) []byte {
	return append(t.UTC().AppendFormat(append(dst, '"'), layout), '"')
}
