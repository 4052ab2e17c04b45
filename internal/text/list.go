package text

import (
	"fmt"
	"strings"
)

// FirstFew lists at most so many names, and counts the others.
func FirstFew(names []string, most int) string {
	if len(names) > most {
		names = append(names[:most:most], fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(names, ", ")
}

// List spells numbers as a list in YAML or in a message: [1, 2.5, 3].
func List(values []float64) string {
	out := []byte{'['}
	for i, value := range values {
		if i > 0 {
			out = append(out, ", "...)
		}
		out = AppendNumber(out, value)
	}
	return string(append(out, ']'))
}
