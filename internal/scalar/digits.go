// Package scalar reads numbers and times from bytes, exactly and without
// allocating.
//
// The Parse functions take a whole value in any spelling they know. The Scan
// functions take only the usual spelling, from the middle of a record, and find
// its end on the way; what they do read, they read as Parse would.
package scalar

import (
	"encoding/binary"
	"math/bits"
)

// ones has a 1 in every byte, so ones*c has c in every byte.
const ones = 0x0101010101010101

// maxDigits is the longest run of digits that always fits a uint64.
const maxDigits = 19

var pow10 = [maxDigits + 1]uint64{
	1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9,
	1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19,
}

// Word returns the eight bytes from b[i] on, the first in the lowest place.
// Bytes past the end are zero. b must hold at least eight bytes.
func Word(b []byte, i int) uint64 {
	from := min(i, len(b)-8)
	return binary.LittleEndian.Uint64(b[from:]) >> (8 * uint(i-from))
}

// leadingDigits counts the digits that a word starts with.
func leadingDigits(w uint64) int {
	return bits.TrailingZeros64(((w+ones*(0x7f-'9'))|(w-ones*'0'))&(ones*0x80)) / 8
}

// digitsValue is the number that the first n digits of a word spell.
func digitsValue(w uint64, n int) uint64 {
	w = w << (64 - 8*uint(n)) & (ones * 0x0f)
	w = w * (10<<8 + 1) >> 8 & 0x00ff00ff00ff00ff
	w = w * (100<<16 + 1) >> 16 & 0x0000ffff0000ffff
	return w * (10000<<32 + 1) >> 32
}

// scanDigits appends the run of digits at b[i] to those of m, eight at a time,
// and returns where it ends. The caller guards against overflow by its length.
func scanDigits(b []byte, i int, m uint64) (uint64, int) {
	for {
		w := Word(b, i)
		n := leadingDigits(w)
		m = m*pow10[n] + digitsValue(w, n)
		if i += n; n < 8 {
			return m, i
		}
	}
}

func isDigit(c byte) bool { return c-'0' <= 9 }
