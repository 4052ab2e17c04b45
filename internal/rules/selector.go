package rules

import "strings"

// Selector is a rule's symbols field: globs, of which those that start with
// "!" exclude. Without an including glob, every symbol is included.
type Selector []string

// Selects reports whether the rule watches symbol.
func (s Selector) Selects(symbol string) bool {
	included, narrowed := false, false
	for _, glob := range s {
		if excluded, ok := strings.CutPrefix(glob, "!"); ok {
			if globMatches(excluded, symbol) {
				return false
			}
			continue
		}
		narrowed = true
		included = included || globMatches(glob, symbol)
	}
	return included || !narrowed
}

// globMatches lets * stand for any run of characters, / and . included.
func globMatches(glob, s string) bool {
	part, glob, starred := strings.Cut(glob, "*")
	if !starred {
		return part == s
	}
	s, ok := strings.CutPrefix(s, part)
	for ok {
		if part, glob, starred = strings.Cut(glob, "*"); !starred {
			return strings.HasSuffix(s, part)
		}
		_, s, ok = strings.Cut(s, part)
	}
	return false
}
