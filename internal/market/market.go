// Package market simulates the trades of a fictional exchange. Prices wander a
// tick at a time and often repeat, and now and then one symbol traces a
// planted shape, at a size and pace of its own, for a rule of [Rules] to find.
package market

import (
	_ "embed"
	"math/rand/v2"
	"slices"
	"time"

	"ctwatch/internal/tick"
)

// Rules is a rule file for the planted shapes.
//
//go:embed rules.yaml
var Rules []byte

// The defaults give about one planted shape every four seconds.
const (
	DefaultSymbols    = 48
	DefaultRate       = 300
	DefaultPlantEvery = 1200
)

// Config describes a market. Equal configs give equal ticks, and a zero
// Symbols, Rate or PlantEvery stands for its default.
type Config struct {
	Seed       uint64
	Start      time.Time // the first tick comes just after it
	Symbols    int
	Rate       float64 // mean ticks a second, of all symbols together
	PlantEvery int     // ticks between the starts of two planted shapes
}

// Plant is a shape that the market traced on purpose. The rule will most often
// raise an alert for the symbol, from Start to a candle after End. The shape is as
// rough as a real one, so it may be missed.
type Plant struct {
	Rule       string
	Symbol     string
	Start, End int64 // nanoseconds since the epoch
}

// Market is an endless source of ticks. It reads no clock, and is not safe for
// concurrent use.
type Market struct {
	config  Config
	random  *rand.Rand
	symbols []symbol
	shares  []float64 // running total of the symbols' shares of all trades
	start   int64
	elapsed float64 // seconds
	due     int     // ticks until the next shape is planted
	planted int
}

// New opens a market.
func New(c Config) *Market {
	if c.Symbols <= 0 {
		c.Symbols = DefaultSymbols
	}
	if c.Rate <= 0 {
		c.Rate = DefaultRate
	}
	if c.PlantEvery <= 0 {
		c.PlantEvery = DefaultPlantEvery
	}
	m := &Market{config: c, random: rand.New(rand.NewPCG(c.Seed, 0)), start: c.Start.UnixMicro()}
	total := 0.0
	for i := range c.Symbols {
		m.symbols = append(m.symbols, list(i, m.random))
		total += 2 + 1.5*m.random.Float64()
		m.shares = append(m.shares, total)
	}
	return m
}

// Next returns the next tick, and the shape that it completes, if any. Times
// never go back, and the tick's Symbol stays valid for good.
func (m *Market) Next() (tick.Tick, *Plant) {
	m.elapsed += m.random.ExpFloat64() / m.config.Rate
	now := (m.start + int64(m.elapsed*1e6)) * int64(time.Microsecond)
	i, _ := slices.BinarySearch(m.shares, m.random.Float64()*m.shares[len(m.shares)-1])
	s := &m.symbols[i]
	m.due--
	if m.due <= 0 && s.idle() {
		s.begin(&figures[m.planted%len(figures)], now, m.random)
		m.due = m.config.PlantEvery
		m.planted++
	}
	return s.trade(now, m.random)
}
