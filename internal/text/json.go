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
	// Most prices are a whole number of millionths. No two decimals of 15 digits
	// or fewer read as the same float, so one that reads back is the shortest.
	if millionths := uint64(f*1e6 + 0.5); f > 0 && f < 1e9 && float64(millionths)/1e6 == f {
		dst = strconv.AppendUint(dst, millionths/1e6, 10)
		return appendFraction(dst, uint32(millionths%1e6)*1000)
	}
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
	t := time.Unix(0, ns).UTC()
	year, month, day := t.Date()
	hour, minute, second := t.Clock()
	dst = append(dst, "0000-00-00T00:00:00"...)
	b := (*[19]byte)(dst[len(dst)-19:])
	b[0], b[1] = twoDigits(uint32(year) / 100)
	b[2], b[3] = twoDigits(uint32(year) % 100)
	b[5], b[6] = twoDigits(uint32(month))
	b[8], b[9] = twoDigits(uint32(day))
	b[11], b[12] = twoDigits(uint32(hour))
	b[14], b[15] = twoDigits(uint32(minute))
	b[17], b[18] = twoDigits(uint32(second))
	return append(appendFraction(dst, uint32(t.Nanosecond())), 'Z')
}

func twoDigits(n uint32) (tens, ones byte) { return '0' + byte(n/10), '0' + byte(n%10) }

// appendFraction appends a point and nine digits, less trailing zeros, or nothing for 0.
func appendFraction(dst []byte, billionths uint32) []byte {
	if billionths == 0 {
		return dst
	}
	b := [10]byte{'.', '0' + byte(billionths/1e8)}
	b[2], b[3] = twoDigits(billionths / 1e6 % 100)
	b[4], b[5] = twoDigits(billionths / 1e4 % 100)
	b[6], b[7] = twoDigits(billionths / 100 % 100)
	b[8], b[9] = twoDigits(billionths % 100)
	n := len(b)
	for b[n-1] == '0' {
		n--
	}
	return append(dst, b[:n]...)
}
