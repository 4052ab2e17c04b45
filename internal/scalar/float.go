package scalar

import (
	"math"
	"math/bits"
	"strconv"
	"unsafe"
)

// MaxNumber is the longest number, in bytes. Past 800 digits strconv can put the
// point in the wrong place.
const MaxNumber = 800

// ParseFloat reads a finite decimal number, with an optional sign and exponent,
// to the same bits as strconv.ParseFloat. It refuses NaN, infinities,
// hexadecimal, underscores and anything longer than MaxNumber.
func ParseFloat(b []byte) (float64, bool) {
	negative, unsigned := cutSign(b)
	if m, _, places, ok := plainDecimal(unsigned); ok && negative {
		return -toFloat(m, places), true
	} else if ok {
		return toFloat(m, places), true
	}
	if _, ok := splitDecimal(b); !ok || len(b) > MaxNumber {
		return 0, false
	}
	f, err := strconv.ParseFloat(unsafe.String(&b[0], len(b)), 64) // the string does not outlive the call
	return f, err == nil
}

// toFloat is m over 10^places, correctly rounded.
func toFloat(m uint64, places int) float64 {
	if m < 1<<53 { // both operands are exact, so the division rounds once
		return float64(int64(m)) / exactPow10[places]
	}
	return quotient(m, pow10[places])
}

// exactPow10 holds the powers of ten that a float64 represents exactly.
var exactPow10 = [...]float64{
	1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
	1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
}

// quotient is m/d correctly rounded, for an m too long for a float64. It divides
// to 62 bits or more and keeps the remainder as a last bit, which is all that
// rounding to 53 needs to know of it.
func quotient(m, d uint64) float64 {
	mShift, dShift := bits.LeadingZeros64(m), bits.LeadingZeros64(d)
	m <<= mShift
	q, r := bits.Div64(m>>2, m<<62, d<<dShift)
	if r != 0 {
		q |= 1
	}
	return float64(int64(q)) * math.Float64frombits(uint64(1023-62+dShift-mShift)<<52)
}

// OneSided reports whether a quote has a side of 0 that means "none", and so no
// mid. Beside a negative side, as in a spread, 0 is a price.
func OneSided(bid, ask float64) bool { return min(bid, ask) == 0 }

// Mid is the price halfway between a bid and an ask. Quotes of up to 13 digits
// are averaged as decimals: in binary, 0.1 and 0.5 need not have the same mid as
// 0.2 and 0.4, and a price that did not move would count as a change.
func Mid(bid, ask float64) float64 {
	_, exponent := math.Frexp(max(math.Abs(bid), math.Abs(ask)))
	// The most decimal places that keep both under 2^50; 77/256 is just below log10(2).
	if places := (50 - exponent) * 77 / 256; places >= 0 {
		unit := exactPow10[min(places, len(exactPow10)-1)]
		if b, a := math.Round(bid*unit), math.Round(ask*unit); b/unit == bid && a/unit == ask {
			return (b + a) / (2 * unit)
		}
	}
	return bid/2 + ask/2
}
