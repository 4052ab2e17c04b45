// Package workload makes the markets and rules of the benchmarks. The standard
// workload has long patterns of price changes, which seldom match. The desk
// workload has rules such as people write.
package workload

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// The standard workload's sizes.
const (
	Symbols    = 1000
	Partitions = 4
	MinPoints  = 20
	MaxPoints  = 32
)

// Patterns returns n random walks of least to most points. The first patterns
// of a larger n are those of a smaller one.
func Patterns(n, least, most int) [][]float64 {
	random := rand.New(rand.NewPCG(1, uint64(least)))
	patterns := make([][]float64, n)
	for i := range patterns {
		level := 0.0
		for range least + random.IntN(most-least+1) {
			level += random.NormFloat64()
			patterns[i] = append(patterns[i], math.Round(level*1000)/1000)
		}
	}
	return patterns
}

// RuleName is the name of the rule for the pattern at i.
func RuleName(i int) string { return fmt.Sprintf("r%05d", i) }

// Rules returns n standard rules, each allowing all four errors.
func Rules(n int) []*rules.Rule { return RulesOf(Patterns(n, MinPoints, MaxPoints)) }

// RulesOf returns a rule for each pattern, allowing all four errors.
func RulesOf(patterns [][]float64) []*rules.Rule {
	all := make([]*rules.Rule, len(patterns))
	for i, values := range patterns {
		all[i] = &rules.Rule{
			Name: RuleName(i), Severity: "info",
			Patterns: []matchers.Pattern{{Values: values, Errors: matchers.AllErrors}},
		}
	}
	return all
}

// RulesYAML is Rules as a rule file.
func RulesYAML(n int) []byte { return YAMLOf(Patterns(n, MinPoints, MaxPoints)) }

// YAMLOf is RulesOf as a rule file.
func YAMLOf(patterns [][]float64) []byte {
	return ruleFile(patterns, func(int) string { return "errors: [swap, mismatch, insertion, deletion]" })
}

// ruleFile has a rule for each pattern, with the further fields given for its place.
func ruleFile(patterns [][]float64, fields func(i int) string) []byte {
	file := []byte("rules:\n")
	for i, values := range patterns {
		file = fmt.Appendf(file, "  - name: %s\n    %s\n    pattern: [", RuleName(i), fields(i))
		for k, value := range values {
			if k > 0 {
				file = append(file, ", "...)
			}
			file = text.AppendNumber(file, value)
		}
		file = append(file, "]\n"...)
	}
	return file
}

// Start is the time of a market's first tick.
var Start = time.Date(2024, 3, 1, 14, 30, 0, 0, time.UTC)

// Market is an endless, seeded run of ticks, 10 µs apart, each for a symbol
// drawn at random. Prices start between 100 and 1,000 and have four decimals.
type Market struct {
	random *rand.Rand
	names  [][]byte
	prices []float64
	time   int64
}

// NewMarket returns a market of this many symbols.
func NewMarket(symbols int, seed uint64) *Market {
	m := &Market{random: rand.New(rand.NewPCG(2, seed)), time: Start.UnixNano()}
	for i := range symbols {
		m.names = append(m.names, fmt.Appendf(nil, "S%04d", i))
		m.prices = append(m.prices, 100+900*m.random.Float64())
	}
	return m
}

// Next returns the next tick. Its symbol stays valid.
func (m *Market) Next() tick.Tick {
	i := m.random.IntN(len(m.names))
	m.prices[i] += 0.05 * m.random.NormFloat64()
	t := tick.Tick{Symbol: m.names[i], Time: m.time, Price: math.Round(m.prices[i]*1e4) / 1e4, Size: float64(1 + m.random.IntN(500))}
	m.time += int64(10 * time.Microsecond)
	return t
}
