package chart

import "slices"

// Sparkline draws finite values as one line of bars, thinned to at most widest.
func Sparkline(values []float64, widest int) string {
	if len(values) < 2 {
		return ""
	}
	// Halving keeps the span of huge values finite.
	low, high := slices.Min(values)/2, slices.Max(values)/2
	line := make([]rune, min(len(values), widest))
	for i := range line {
		line[i] = '▁'
		if high > low {
			value := values[i*(len(values)-1)/max(len(line)-1, 1)]
			line[i] += rune((value/2-low)/(high-low)*7 + 0.5)
		}
	}
	return string(line)
}
