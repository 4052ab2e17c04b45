package market

import (
	"math"
	"math/rand/v2"
	"strconv"
	"strings"

	"ctwatch/internal/tick"
)

// The prefix keeps a simulated tick from ever being taken for a real one.
const prefix = "SIM-"

var names = strings.Fields(`
	OTTER HERON LYNX BISON GECKO RAVEN KOALA TAPIR MOOSE FINCH PANDA ZEBRA
	LEMUR ORCA CRANE DINGO EGRET HYENA IBEX LLAMA MOLE NEWT OKAPI PUFFIN
	QUAIL ROBIN SLOTH TROUT VIPER WALRUS YAK BADGER CAMEL EEL FERRET GOOSE
	HARE IGUANA JACKAL KRILL MARMOT OWL PIKE RHINO STOAT TOUCAN VOLE WOMBAT`)

// A grid is the set of prices at which a symbol can trade: the multiples of
// step/scale. Whole numbers keep 101.37 from printing as 101.37000000000002.
type grid struct{ step, scale float64 }

// A class is a kind of instrument.
type class struct {
	grid
	lot grid // of sizes
}

var classes = []class{
	{grid{1, 100}, grid{10, 1}},     // a share
	{grid{25, 100}, grid{1, 1}},     // a future
	{grid{1, 10000}, grid{1000, 1}}, // a currency pair
	{grid{5, 1}, grid{1, 1000}},     // a coin
}

func (g grid) at(n int) float64 { return float64(n) * g.step / g.scale }

const (
	repeatShare = 0.45 // of trades are at the price of the one before, as on real exchanges
	restTicks   = 60   // between two shapes of one symbol, so that their windows do not overlap
	typicalMove = 1.5  // the root mean square of the steps that wander takes
)

// A symbol counts its prices in steps of its grid.
type symbol struct {
	class
	name        []byte
	price, home int
	path        []int  // the prices still to come of a planted shape
	lastLeg     int    // how many of its prices break out
	plant       *Plant // that shape
	rest        int    // ticks until another may start
}

// list makes the i-th symbol. One step is about a basis point of its price.
func list(i int, random *rand.Rand) symbol {
	name := prefix + names[i%len(names)]
	if round := i / len(names); round > 0 {
		name += strconv.Itoa(round + 1)
	}
	price := 7000 + random.IntN(11000)
	return symbol{class: classes[i%len(classes)], name: []byte(name), price: price, home: price}
}

func (s *symbol) idle() bool { return s.plant == nil && s.rest <= 0 }

func (s *symbol) begin(f *figure, now int64, random *rand.Rand) {
	s.path, s.lastLeg = f.trace(s.price, random)
	s.plant = &Plant{Rule: f.rule, Symbol: string(s.name), Start: now}
}

func (s *symbol) trade(now int64, random *rand.Rand) (t tick.Tick, completed *Plant) {
	lots := 1 + int(math.Exp(1.2+0.8*random.NormFloat64()))
	switch {
	case random.Float64() < repeatShare:
	case s.plant == nil:
		s.wander(random)
	default:
		if len(s.path) <= s.lastLeg*2/3 {
			lots *= 2 // a breakout draws big trades
		}
		s.price, s.path = s.path[0], s.path[1:]
		if len(s.path) == 0 {
			completed, s.plant, s.rest = s.plant, nil, restTicks
			completed.End = now
		}
	}
	s.rest = max(s.rest-1, 0)
	return tick.Tick{Symbol: s.name, Time: now, Price: s.at(s.price), Size: s.lot.at(lots)}, completed
}

// wander moves the price by a step or a few. It leans towards home, so that a
// market left running for days keeps its prices.
func (s *symbol) wander(random *rand.Rand) {
	steps := 1 + int(0.7*random.ExpFloat64())
	if away := float64(s.price-s.home) / float64(s.home); random.Float64() < 0.5+2*away {
		steps = -steps
	}
	s.price = max(s.price+steps, s.home/2)
}
