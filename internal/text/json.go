package text

import (
	"math"
	"strconv"
	"time"
)

// AppendJSONString appends s, which must be valid UTF-8, as a JSON string.
// DEL and the C1 controls are escaped too, since JSON lines end up on terminals.
func AppendJSONString[S string | []byte](dst []byte, s S) []byte {
	const hex = "0123456789abcdef"
	dst = append(dst, '"')
	for i := 0; i < len(s); i++ {
		c := s[i]
		switch {
		case c == '"' || c == '\\':
			dst = append(dst, '\\', c)
		case c == 0xc2 && i+1 < len(s) && s[i+1] < 0xa0:
			i++
			c = s[i]
			fallthrough
		case c < ' ' || c == 0x7f:
			dst = append(dst, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
		default:
			dst = append(dst, c)
		}
	}
	return append(dst, '"')
}

// AppendNumber appends a finite number in the shortest form that reads back
// the same, spelled as encoding/json spells it.
func AppendNumber(dst []byte, f float64) []byte {
	if abs := math.Abs(f); abs == 0 || (abs >= 1e-6 && abs < 1e21) {
		return strconv.AppendFloat(dst, f, 'f', -1, 64)
	}
	dst = strconv.AppendFloat(dst, f, 'e', -1, 64)
	if n := len(dst); dst[n-3] == '-' && dst[n-2] == '0' {
		dst = append(dst[:n-2], dst[n-1])
	}
	return dst
}

// AppendTime appends nanoseconds since the epoch as RFC 3339 in UTC, without
// trailing zeros in the fraction.
func AppendTime(dst []byte, ns int64) []byte {
	return time.Unix(0, ns).UTC().AppendFormat(dst, time.RFC3339Nano)
}
