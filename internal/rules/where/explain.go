package where

import (
	"errors"
	"regexp"

	"github.com/expr-lang/expr/file"
)

// slips are habits from other languages, each with what to write instead.
var slips = []struct {
	pattern *regexp.Regexp
	advice  string
}{
	{regexp.MustCompile(`\d\s*%\s*(?:$|[),]|and\b|or\b|&&|\|\|)`), "write a percentage as a plain number, without %"},
	{regexp.MustCompile(`[^=!<>]=[^=]`), "compare with ==, !=, <= or >="},
	{regexp.MustCompile(`(?:^|[^"'\d\[:])\d\d?:\d\d`), `put a time of day in quotes, as in "09:30"`},
	{regexp.MustCompile(`(?:^|[^"'\w])\d+(?:ms|[smhdw])\b`), `put a length of time in quotes, as in "5m"`},
	{regexp.MustCompile(`\b(?:AND|OR|NOT)\b|[^&]&[^&]`), "join conditions with and, or and not, in lower case"},
	{regexp.MustCompile(`\d,\d`), "write decimals with a point, and thousands as 1000 or 1_000"},
}

// explain turns one of expr's errors into a Mistake.
func explain(source string, err error) Mistake {
	e, ok := errors.AsType[*file.Error](err)
	if !ok {
		return Mistake{0, err.Error()}
	}
	// Only a slip near the error can be its cause.
	runes := []rune(source)
	at := min(max(e.From, 0), len(runes))
	near := string(runes[max(at-6, 0):min(at+8, len(runes))])
	for _, slip := range slips {
		if slip.pattern.MatchString(near) {
			return Mistake{at, e.Message + "; " + slip.advice}
		}
	}
	return Mistake{at, e.Message}
}
