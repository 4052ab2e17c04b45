package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"ctwatch/bench/workload"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/tick"
)

// plantedSymbols is how many symbols trace patterns, side by side.
const plantedSymbols = 64

// planter is the standard market, but that every so many ticks one goes to a
// symbol that traces the rules' patterns, with differences of every kind.
type planter struct {
	market *workload.Market
	random *rand.Rand
	rules  []*rules.Rule
	every  int
	count  int
	ahead  [plantedSymbols][]float64 // the prices that each of them has yet to play
}

func newPlanter(all []*rules.Rule, every int) *planter {
	return &planter{market: workload.NewMarket(workload.Symbols-plantedSymbols, 2), random: rand.New(rand.NewPCG(4, 1)), rules: all, every: every}
}

func (p *planter) next() tick.Tick {
	t := p.market.Next()
	p.count++
	if p.count%p.every != 0 {
		return t
	}
	i := p.random.IntN(plantedSymbols)
	if len(p.ahead[i]) == 0 {
		p.ahead[i] = p.variation()
	}
	t.Symbol, t.Price, p.ahead[i] = fmt.Appendf(nil, "T%04d", i), math.Round((500+p.ahead[i][0])*1e4)/1e4, p.ahead[i][1:]
	return t
}

// variation returns a pattern with at most one difference.
func (p *planter) variation() []float64 {
	values := slices.Clone(p.rules[p.random.IntN(len(p.rules))].Patterns[0].Values)
	at := 1 + p.random.IntN(len(values)-1)
	// A value from elsewhere in the pattern makes a tie as well as a difference.
	stray := values[p.random.IntN(len(values))]
	switch matchers.Kind(p.random.IntN(matchers.NumKinds)) {
	case matchers.Swap:
		values[at-1], values[at] = values[at], values[at-1]
	case matchers.Mismatch:
		values[at] = stray
	case matchers.Insertion:
		values = slices.Insert(values, at, stray)
	case matchers.Deletion:
		values = slices.Delete(values, at, at+1)
	}
	return values
}
