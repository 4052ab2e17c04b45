package scalar

import (
	"math"
	"math/bits"
	"strconv"
	"unsafe"
)

// ParseFloat reads a finite decimal number, with an optional sign and exponent,
// to the same bits as strconv.ParseFloat. It refuses NaN, infinities,
// hexadecimal and underscores.
func ParseFloat(b []byte) (float64, bool) {
	padded := b
	if len(b) < 8 {
		var word [8]byte
		copy(word[:], b)
		padded = word[:]
	}
	if f, end := ScanFloat(padded, 0); end == len(b) && end > 0 {
		return f, true
	}
	if _, ok := splitDecimal(b); !ok {
		return 0, false
	}
	f, err := strconv.ParseFloat(unsafe.String(&b[0], len(b)), 64) // the string does not outlive the call
	return f, err == nil
}

// ScanFloat reads a JSON number of up to 19 digits at b[i], stopping before any
// exponent, and returns where it ends: 0 if there is none. b must hold at least
// eight bytes.
func ScanFloat(b []byte, i int) (f float64, end int) {
	var sign uint64
	w := Word(b, i)
	if byte(w) == '-' {
		sign = 1 << 63
		i++
		w = Word(b, i)
	}
	whole := leadingDigits(w)
	m, end := digitsValue(w, whole), i+whole
	if whole == 8 {
		m, end = scanDigits(b, end, m)
		whole = end - i
	}
	if whole == 0 || whole > 1 && byte(w) == '0' {
		return 0, 0
	}
	places := 0
	if end < len(b) && b[end] == '.' {
		point := end
		m, end = scanDigits(b, point+1, m)
		if places = end - point - 1; places == 0 {
			return 0, 0
		}
	}
	switch {
	case whole+places > maxDigits:
		return 0, 0
	case m < 1<<53: // both operands are exact, so the division rounds once
		f = float64(int64(m)) / exactPow10[places]
	default:
		f = quotient(m, pow10[places])
	}
	return math.Float64frombits(math.Float64bits(f) | sign), end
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

// decimal is a number's text, taken apart.
type decimal struct {
	negative        bool
	whole, fraction []byte
	exponent        int
}

func splitDecimal(b []byte) (d decimal, ok bool) {
	d.negative, b = cutSign(b)
	d.whole, b = cutDigits(b)
	if len(b) > 0 && b[0] == '.' {
		d.fraction, b = cutDigits(b[1:])
	}
	if len(b) > 0 && b[0]|0x20 == 'e' {
		negative, rest := cutSign(b[1:])
		var digits []byte
		if digits, b = cutDigits(rest); len(digits) == 0 {
			return d, false
		}
		for _, c := range digits {
			d.exponent = min(d.exponent*10+int(c-'0'), 1<<26)
		}
		if negative {
			d.exponent = -d.exponent
		}
	}
	return d, len(b) == 0 && len(d.whole)+len(d.fraction) > 0
}

func cutSign(b []byte) (negative bool, rest []byte) {
	if len(b) > 0 && (b[0] == '-' || b[0] == '+') {
		return b[0] == '-', b[1:]
	}
	return false, b
}

func cutDigits(b []byte) (digits, rest []byte) {
	n := 0
	for n < len(b) && isDigit(b[n]) {
		n++
	}
	return b[:n], b[n:]
}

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
