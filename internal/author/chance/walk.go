package chance

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

// Walk describes a symbol that trades round the clock, whose price takes
// independent Gaussian steps. Every field must be above zero.
type Walk struct {
	Price      float64 // at the start
	Volatility float64 // the standard deviation of a day's move, in percent
	Rate       float64 // ticks a second, each at a new price
	Size       float64 // of a tick
}

func (w Walk) String() string {
	return fmt.Sprintf("price %v, volatility %v%% a day, %v ticks/s of size %v", w.Price, w.Volatility, w.Rate, w.Size)
}

// DefaultWalk is about as lively as a large stock.
var DefaultWalk = Walk{Price: 100, Volatility: 2, Rate: 1, Size: 100}

const (
	secondsPerDay = 86_400
	// stepsPerPivot is a pivot's way back in steps of the walk. A pivot then
	// takes about its square in ticks.
	stepsPerPivot = 8
	// A lap ends before its clock could overflow, or its price drift far.
	maxLapDays = 50 * 365
	maxDrift   = 1e6
)

// start is a Wednesday, so that a walk of one day is on a trading day.
var start = time.Date(2024, time.January, 3, 0, 0, 0, 0, time.UTC).UnixNano()

// walker makes a walk's ticks. The sum of Gaussian steps is a Gaussian step, so
// it skips the ticks that the sampling would drop: a bar costs one tick.
type walker struct {
	tick     tick.Tick
	price    float64
	seconds  float64 // between ticks
	spread   float64 // of a step, as a share of the price
	additive bool    // the share is of the starting price, as suits pivots by amount
	random   *rand.Rand
}

func newWalker(walk Walk, by series.Sampling) *walker {
	daily, seconds := walk.Volatility/100, 1/walk.Rate
	pace := 1.0
	switch by.Method {
	case series.Bars:
		seconds = max(seconds, by.Interval.Seconds())
	case series.Volume:
		seconds *= math.Ceil(by.Amount / walk.Size)
	case series.Pivots:
		back := by.Amount / walk.Price
		if by.Percent {
			back = by.Amount / 100
		}
		steps := back / stepsPerPivot / daily
		coarse := max(seconds, steps*steps*secondsPerDay)
		pace = pivotSeconds(back/daily, seconds) / pivotSeconds(back/daily, coarse)
		seconds = coarse
	case series.Ticks, series.Changes:
	}
	return &walker{
		tick:     tick.Tick{Symbol: []byte("WALK"), Size: math.Round(seconds*pace*walk.Rate) * walk.Size},
		price:    walk.Price,
		seconds:  seconds * pace,
		spread:   daily * math.Sqrt(seconds/secondsPerDay),
		additive: by.Method == series.Pivots && !by.Percent,
		random:   rand.New(rand.NewPCG(1, 2)),
	}
}

// pivotSeconds approximates the mean time between pivots, for a way back in
// daily moves and a step every so many seconds. A walk in steps misses the true
// extreme and overshoots the way back, each by 0.5826 steps on average, so a
// coarse walk's clock must run slower to give as many pivots a day as a fine one.
func pivotSeconds(back, step float64) float64 {
	return math.Pow(back*math.Sqrt(secondsPerDay)+2*0.5826*math.Sqrt(step), 2)
}

func (w *walker) restart() { w.tick.Time, w.tick.Price = start, w.price }

// days is the length of the lap so far.
func (w *walker) days() float64 { return float64(w.tick.Time-start) / 1e9 / secondsPerDay }

// step moves to the next tick and reports whether the lap goes on.
func (w *walker) step() bool {
	if w.days()+w.seconds/secondsPerDay > maxLapDays {
		return false
	}
	w.tick.Time += max(int64(math.Round(w.seconds*1e9)), 1)
	move := w.spread * w.random.NormFloat64()
	if w.additive {
		w.tick.Price += w.price * move
		return true
	}
	w.tick.Price *= math.Exp(move)
	return w.tick.Price < w.price*maxDrift && w.tick.Price > w.price/maxDrift
}
