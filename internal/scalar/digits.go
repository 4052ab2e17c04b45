// Package scalar reads numbers and times from bytes, exactly and without
// allocating.
//
// The Parse functions take a whole value in any spelling they know. A Scanner
// takes only the usual spellings, from the middle of a record, and finds their
// end on the way; what it does read, it reads as they would.
package scalar

// maxDigits is the longest run of digits that always fits a uint64.
const maxDigits = 19

var pow10 = [maxDigits + 1]uint64{
	1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9,
	1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19,
}

func isDigit(c byte) bool { return c-'0' <= 9 }

// plainDecimal reads unsigned digits with at most one point, if they fit a uint64.
func plainDecimal(b []byte) (m uint64, digits, places int, ok bool) {
	point := -1
	for i, c := range b {
		switch {
		case isDigit(c):
			m = m*10 + uint64(c-'0')
		case c == '.' && point < 0:
			point = i
		default:
			return 0, 0, 0, false
		}
	}
	if digits = len(b); point >= 0 {
		digits, places = digits-1, digits-1-point
	}
	return m, digits, places, digits > 0 && digits <= maxDigits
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
