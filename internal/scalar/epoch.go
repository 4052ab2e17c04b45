package scalar

import (
	"math"
	"math/bits"
)

// Unit is what an epoch counts.
type Unit int

// The units. AnyUnit goes by size: seconds below 10^11, milliseconds below
// 10^14, microseconds below 10^17, and nanoseconds from there. That is right
// for every time from March 1973 on.
const (
	AnyUnit Unit = iota
	Seconds
	Milliseconds
	Microseconds
	Nanoseconds
)

// places is the power of ten that turns an epoch of so many digits into nanoseconds.
func (u Unit) places(digits int) int {
	if u == AnyUnit {
		u = Seconds + Unit(min(max(digits-9, 0)/3, 3))
	}
	return 3 * int(Nanoseconds-u)
}

// ParseEpoch reads a count since 1970, which may have a fraction and an
// exponent, as nanoseconds. It works on the digits, so nothing is rounded; what
// is finer than a nanosecond is cut off.
func ParseEpoch(b []byte, unit Unit) (int64, bool) {
	if m, digits, places, ok := plainDecimal(b); ok && b[0] > '0' {
		if ns, ok := unit.toNanoseconds(m, digits-places, places); ok {
			return ns, true
		}
	}
	d, ok := splitDecimal(b)
	if !ok {
		return 0, false
	}
	first, count := 0, len(d.whole)+len(d.fraction)
	for first < count && d.digit(first) == 0 {
		first++
	}
	if first == count {
		return 0, true
	}
	digits := len(d.whole) + d.exponent - first
	if digits += unit.places(digits); digits > maxDigits {
		return 0, false
	}
	var ns uint64
	for i := range digits {
		ns = ns*10 + d.digit(first+i)
	}
	if d.negative {
		return -int64(ns), ns <= math.MaxInt64
	}
	return int64(ns), ns <= math.MaxInt64
}

// digit is the number's i-th digit, on either side of the point, or 0 past the last.
func (d *decimal) digit(i int) uint64 {
	if i < len(d.whole) {
		return uint64(d.whole[i] - '0')
	}
	if i -= len(d.whole); i < len(d.fraction) {
		return uint64(d.fraction[i] - '0')
	}
	return 0
}

// toNanoseconds converts the digits m, of which so many stand before the point
// and so many after, if that is a matter of appending zeros.
func (u Unit) toNanoseconds(m uint64, whole, fraction int) (int64, bool) {
	zeros := u.places(whole) - fraction
	if zeros < 0 {
		return 0, false
	}
	high, low := bits.Mul64(m, pow10[zeros])
	return int64(low), high == 0 && low <= math.MaxInt64
}
