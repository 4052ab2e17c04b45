// Package rewrite writes binary values as JSON, which is the one form that a
// mapping reads. Each function appends to dst.
package rewrite

import (
	"fmt"
	"math"
	"math/big"
	"strconv"
	"time"
	"unicode/utf8"

	"ctwatch/internal/text"
)

// maxDecimal is the longest unscaled decimal, in bytes: 154 digits.
const maxDecimal = 64

// Close ends an array or object whose every item was followed by a comma.
func Close(dst []byte, closer byte) []byte {
	if dst[len(dst)-1] == ',' {
		dst = dst[:len(dst)-1]
	}
	return append(dst, closer)
}

// Text writes bytes as a string. Binary data becomes one byte that is not
// UTF-8 either: harmless in a field that is not read, and refused in one that is.
func Text(dst, b []byte) []byte {
	if !utf8.Valid(b) {
		return append(dst, '"', 0xff, '"')
	}
	return text.AppendJSONString(dst, b)
}

// Float writes the shortest digits that identify f among floats of its
// size, so a 32-bit 179.55 does not become 179.5500030517578.
func Float(dst []byte, f float64, size int) []byte {
	switch {
	case math.IsNaN(f) || math.IsInf(f, 0):
		return append(strconv.AppendFloat(append(dst, '"'), f, 'g', -1, size), '"')
	case size == 32:
		return strconv.AppendFloat(dst, f, 'f', -1, size)
	}
	return text.AppendNumber(dst, f)
}

// Decimal writes a big-endian two's-complement integer over 10^scale.
func Decimal(dst, unscaled []byte, scale int) ([]byte, error) {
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

// Time writes t, in UTC, as a string.
func Time(dst []byte, t time.Time, layout string) []byte {
	return append(t.UTC().AppendFormat(append(dst, '"'), layout), '"')
}

// Day is the midnight, in UTC, that lies so many days after the epoch.
func Day(days int32) time.Time { return time.Unix(int64(days)*24*60*60, 0).UTC() }
