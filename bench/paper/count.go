//go:build counting

package main

import "ctwatch/internal/matchers"

func main() {
	experiment{
		title: "Comparisons of table entries per window",
		subjects: []subject{
			{matchers.PD, matchers.Swap}, {matchers.SN, matchers.Swap},
			{matchers.PD, matchers.Mismatch}, {matchers.PD, matchers.Insertion}, {matchers.PD, matchers.Deletion},
			{matchers.Index, matchers.Swap},
		},
		trials: 500, windows: 1000,
		meter: func() float64 { return float64(matchers.Comparisons) },
	}.print()
}
