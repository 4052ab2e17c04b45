package text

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
