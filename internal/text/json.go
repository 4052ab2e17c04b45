package text

import (
	"encoding/binary"
	"math"
	"math/bits"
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
	// Most prices are a whole number of millionths, and a fit is one of billionths.
	// No two decimals of 15 digits or fewer read as the same float, so one that
	// reads back is the shortest.
	if math.Signbit(f) {
		dst, f = append(dst, '-'), -f
	}
	if millionths := int64(f*1e6 + 0.5); f < 1e9 && float64(millionths)/1e6 == f {
		return appendFraction(appendWhole(dst, uint32(millionths/1e6)), uint32(millionths%1e6)*1000)
	}
	if billionths := int64(f*1e9 + 0.5); f >= 1e-6 && f < 1e6 && float64(billionths)/1e9 == f {
		return appendFraction(appendWhole(dst, uint32(billionths/1e9)), uint32(billionths%1e9))
	}
	if f >= 1e-6 && f < 1e21 {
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
	date, clock := eightDigits(uint32(year*10000+int(month)*100+day)), eightDigits(uint32(hour*10000+minute*100+second))
	dst = binary.LittleEndian.AppendUint64(dst, date&0xffffffff|'-'<<32|date>>32&0xffff<<40|'-'<<56)
	dst = binary.LittleEndian.AppendUint64(dst, date>>48|'T'<<16|clock>>16&0xffff<<24|':'<<40|clock>>32&0xffff<<48)
	dst = append(dst, ':', byte(clock>>48), byte(clock>>56))
	return append(appendFraction(dst, uint32(t.Nanosecond())), 'Z')
}

const eightZeros = 0x3030303030303030

// eightDigits spells n, which is below 1e8, with the first digit in the lowest
// byte. Each step splits every lane in two, dividing by a multiplication.
func eightDigits(n uint32) uint64 {
	fours := uint64(n/1e4) | uint64(n%1e4)<<32
	high := fours * 10486 >> 20 & 0x0000007f0000007f
	twos := high | (fours-100*high)<<16
	high = twos * 103 >> 10 & 0x000f000f000f000f
	return high | (twos-10*high)<<8 | eightZeros
}

func appendWhole(dst []byte, n uint32) []byte {
	if n == 0 || n >= 1e8 {
		return strconv.AppendUint(dst, uint64(n), 10)
	}
	digits := eightDigits(n)
	zeros := bits.TrailingZeros64(digits^eightZeros) / 8
	return binary.LittleEndian.AppendUint64(dst, digits>>(8*zeros))[:len(dst)+8-zeros]
}

// appendFraction appends a point and nine digits, less trailing zeros, or nothing for 0.
func appendFraction(dst []byte, billionths uint32) []byte {
	if billionths == 0 {
		return dst
	}
	digits := eightDigits(billionths % 1e8)
	dst = binary.LittleEndian.AppendUint64(append(dst, '.', '0'+byte(billionths/1e8)), digits)
	return dst[:len(dst)-bits.LeadingZeros64(digits^eightZeros)/8]
}
