package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

// none stands where there is no figure.
const none = "–"

var english = message.NewPrinter(language.English)

func count[N int | int64](n N) string { return english.Sprintf("%d", n) }

// plural counts things whose plural takes an s.
func plural[N int | int64](n N, thing string) string {
	if n != 1 {
		thing += "s"
	}
	return count(n) + " " + thing
}

func percent(part float64, whole int64) string {
	if whole == 0 {
		return none
	}
	return fmt.Sprintf("%.0f%%", 100*part/float64(whole))
}

// basisPoints writes a return with its sign.
func basisPoints(value float64) string {
	digits := magnitude(value)
	switch {
	case strings.Trim(digits, "0.") == "":
		return digits
	case value < 0:
		return "−" + digits
	}
	return "+" + digits
}

// magnitude writes the size of a return in basis points, to about three digits.
func magnitude(value float64) string {
	switch points := math.Abs(value) * 1e4; {
	case points < 9.995:
		return fmt.Sprintf("%.2f", points)
	case points < 99.95:
		return fmt.Sprintf("%.1f", points)
	case points < 1e9:
		return english.Sprintf("%.0f", points)
	default:
		return fmt.Sprintf("%.2e", points)
	}
}

// price drops the noise of arithmetic, and that of a feed whose 252.785 went
// through a float32 and became 252.785003662109.
func price(value float64) string {
	short := strconv.FormatFloat(value, 'g', 12, 64)
	if size := math.Abs(value); size < 1e-9 || size >= 1e12 {
		return short
	}
	rounded, _ := strconv.ParseFloat(short, 64)
	if narrow := float64(float32(value)); rounded != value && math.Abs(narrow/value-1) < 1e-14 {
		return strconv.FormatFloat(narrow, 'f', -1, 32)
	}
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}
