package workload

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"ctwatch/internal/tick"
)

// deskVolatility is that of one tick: 2% in a session of 23,400.
var deskVolatility = 0.02 / math.Sqrt(23_400)

// DeskMarket is an endless, seeded run of ticks on geometric random walks. Each
// is for a symbol drawn at random, and a symbol has one a second on average.
// Prices start between 100 and 1,000 and are in cents.
type DeskMarket struct{ market Market }

// NewDeskMarket returns a desk market of this many symbols.
func NewDeskMarket(symbols int, seed uint64) *DeskMarket {
	return &DeskMarket{*NewMarket(symbols, seed)}
}

// Next returns the next tick. Its symbol stays valid.
func (d *DeskMarket) Next() tick.Tick {
	m := &d.market
	i := m.random.IntN(len(m.names))
	m.prices[i] *= 1 + deskVolatility*m.random.NormFloat64()
	t := tick.Tick{Symbol: m.names[i], Time: m.time, Price: math.Round(m.prices[i]*100) / 100, Size: float64(1 + m.random.IntN(500))}
	m.time += int64(time.Second) / int64(len(m.names))
	return t
}

// Zigzag returns so many turning points, whose legs are 1 + Exp(1) high.
func Zigzag(random *rand.Rand, points int) []float64 {
	values := make([]float64, points)
	direction := float64(1 - 2*random.IntN(2))
	for i := 1; i < points; i++ {
		values[i] = math.Round((values[i-1]+direction*(1+random.ExpFloat64()))*1000) / 1000
		direction = -direction
	}
	return values
}

// DeskPatterns returns n zigzags of 8 to 12 turning points. The first patterns
// of a larger n are those of a smaller one.
func DeskPatterns(n int) [][]float64 {
	random := rand.New(rand.NewPCG(4, 1))
	patterns := make([][]float64, n)
	for i := range patterns {
		patterns[i] = Zigzag(random, 8+random.IntN(5))
	}
	return patterns
}

// DeskYAML is a file of n desk rules: each seeks a zigzag at ten scales.
func DeskYAML(n int) []byte {
	return ruleFile(DeskPatterns(n), func(int) string {
		return "sample: {pivots: 0.1%..3%}\n    tree: both\n    errors: [mismatch]\n    fit: 0.99"
	})
}

// shapes is fixed, so that a new built-in shape does not change the workload.
var shapes = []string{
	"head-and-shoulders", "inverse-head-and-shoulders", "double-top", "double-bottom", "triple-top", "triple-bottom",
	"triangle", "broadening", "v-top", "v-bottom", "cup-and-handle", "bull-flag", "bear-flag", "higher-highs", "lower-lows",
}

// ShapesYAML is a file of n rules that take 15 built-in shapes in turn, spread
// evenly over so many sizes of pivots from 0.1% to 2.1%.
func ShapesYAML(n, sizes int) []byte {
	file := []byte("rules:\n")
	for i := range n {
		size := 0.1 + 2*float64(i*sizes/n)/float64(sizes)
		file = fmt.Appendf(file, "  - name: %s\n    shape: %s\n    sample: {pivots: %.6g%%}\n", RuleName(i), shapes[i%len(shapes)], size)
	}
	return file
}

// ConditionsYAML is a file of n rules of 9 price changes that allow a swap.
// They match all the time, but each asks for a range of 1% to 3%, which so few
// ticks of the desk market never span.
func ConditionsYAML(n int) []byte {
	return ruleFile(Patterns(n, 9, 9), func(i int) string {
		return fmt.Sprintf("errors: [swap]\n    where: range_pct >= %.6g", 1+2*float64(i)/float64(n))
	})
}
