package scalar

import "math"

// Scale multiplies by a factor. The zero value changes nothing.
type Scale struct {
	factor float64
	divide bool
}

// NewScale returns the scale for a factor above 0.
func NewScale(factor float64) Scale {
	// 0.0001 has no exact binary form but 10000 has, so only the division turns
	// 1795500 into the same price as the text 179.55.
	for _, inverse := range []float64{math.Round(1 / factor), math.Pow10(int(math.Round(-math.Log10(factor))))} {
		if inverse > 1 && 1/inverse == factor {
			return Scale{factor: inverse, divide: true}
		}
	}
	return Scale{factor: factor}
}

// Apply returns v times the factor.
func (s Scale) Apply(v float64) float64 {
	switch {
	case s.factor == 0:
		return v
	case s.divide:
		return v / s.factor
	}
	return v * s.factor
}
