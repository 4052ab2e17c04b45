package chance

import (
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"ctwatch/internal/clock"
	"ctwatch/internal/indicator"
	"ctwatch/internal/rules"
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
	// stepsPerBar gives a bar a high and a low, and a breakout a tick before the close.
	stepsPerBar = 16
	// maxStepsPerPoint keeps the sample of a coarse rule large enough. Its
	// indicators may then see longer bars than they name.
	maxStepsPerPoint = 512
	// missedSteps is how far a walk in steps falls short of its true extreme, on average.
	missedSteps = 0.5826
	// A lap ends before its clock could overflow, or its price drift far.
	maxLapDays = 50 * 365
	maxDrift   = 1e6
)

// start is a Wednesday, so that a walk of one day is on a trading day.
var start = time.Date(2024, time.January, 3, 0, 0, 0, 0, time.UTC).UnixNano()

// pacing is what a rule asks of a walk's steps.
type pacing struct {
	sampling    series.Sampling
	longestStep time.Duration // for a rule that sees the ticks between its points; else 0
	breakout    bool
}

func pacingOf(r *rules.Rule) pacing {
	if r.Sample.Method == series.Candles { // a step is a candle, whatever the rule
		return pacing{sampling: r.Sample}
	}
	p := pacing{sampling: r.Sample, breakout: r.Breakout != nil}
	var lengths []time.Duration
	for _, spec := range r.Needs().Indicators {
		lengths = append(lengths, spec.Bar)
	}
	if p.breakout && r.Breakout.Within > 0 {
		lengths = append(lengths, r.Breakout.Within)
	}
	if len(lengths) > 0 {
		p.longestStep = max(slices.Min(lengths)/stepsPerBar, 1)
	}
	return p
}

// step is the time between ticks, where a point takes so many seconds and at least so many steps.
func (p pacing) step(point, steps float64) float64 {
	if p.breakout {
		steps = max(steps, stepsPerBar)
	}
	if p.longestStep > 0 {
		steps = max(steps, min(point/p.longestStep.Seconds(), maxStepsPerPoint))
	}
	return point / steps
}

// walker makes a walk's ticks. The sum of Gaussian steps is a Gaussian step, so
// it skips the ticks that the sampling would drop: a bar costs one tick.
type walker struct {
	tick              tick.Tick
	price, rate, size float64 // as in Walk
	seconds           float64 // between ticks
	spread            float64 // of a step, as a share of the price
	additive          bool    // the share is of the starting price, as suits pivots by amount
	hours             *series.Hours
	candles           *series.Sampling // nil unless each step is one of these
	daily             float64          // the spread of a day
	random            *rand.Rand
}

func newWalker(walk Walk, p pacing) *walker {
	by, daily, seconds := p.sampling.Scales()[0], walk.Volatility/100, 1/walk.Rate
	pace := 1.0
	var candles *series.Sampling
	switch by.Method {
	case series.Candles:
		candles, seconds = &by, max(seconds, by.Interval.Seconds())
	case series.Bars:
		seconds = max(seconds, p.step(by.Interval.Seconds(), 1))
	case series.Volume:
		point := by.Amount / walk.Size * seconds
		seconds *= math.Ceil(by.Amount / walk.Size * (p.step(point, 1) / point))
	case series.Pivots:
		back := by.Amount / walk.Price
		if by.Percent {
			back = by.Amount / 100
		}
		coarse := max(seconds, p.step(back/daily*back/daily*secondsPerDay, stepsPerPivot*stepsPerPivot))
		pace = pivotSeconds(back/daily, seconds) / pivotSeconds(back/daily, coarse)
		seconds = coarse
	case series.Ticks, series.Changes:
	}
	return &walker{
		tick:     tick.Tick{Symbol: []byte("WALK")},
		rate:     walk.Rate,
		size:     walk.Size,
		price:    walk.Price,
		seconds:  seconds * pace,
		spread:   daily * math.Sqrt(seconds/secondsPerDay),
		additive: by.Method == series.Pivots && !by.Percent,
		hours:    by.Hours,
		candles:  candles,
		daily:    daily,
		random:   rand.New(rand.NewPCG(1, 2)),
	}
}

// pivotSeconds approximates the mean time between pivots, for a way back in
// daily moves and a step every so many seconds. A walk in steps misses the true
// extreme and overshoots the way back, each by missedSteps, so a
// coarse walk's clock must run slower to give as many pivots a day as a fine one.
func pivotSeconds(back, step float64) float64 {
	return math.Pow(back*math.Sqrt(secondsPerDay)+2*missedSteps*math.Sqrt(step), 2)
}

// warmUp begins a lap, and yields at each tick before its start: enough of them
// to give every indicator its bars, in steps as long as those bars allow.
func (w *walker) warmUp(indicators []indicator.Spec) iter.Seq[*tick.Tick] {
	return func(yield func(*tick.Tick) bool) {
		w.tick.Time, w.tick.Price, w.tick.Form = start, w.price, tick.Single
		begins := make([]int64, len(indicators))
		for i, spec := range indicators {
			begins[i] = start - w.history(spec)
			w.tick.Time = min(w.tick.Time, begins[i])
		}
		for w.tick.Time < start {
			next := start
			for i, spec := range indicators {
				next = min(next, max(begins[i], series.Add(w.tick.Time, int64(spec.Bar/stepsPerBar)+1)))
			}
			w.moveTo(next)
			if !yield(&w.tick) {
				return
			}
		}
	}
}

// history is how long before the start an indicator needs ticks, in nanoseconds.
func (w *walker) history(spec indicator.Spec) int64 {
	const day = float64(clock.Day)
	length := float64(spec.Bar) * float64(spec.Period+2)
	if w.hours != nil {
		session := w.hours.Session(start)
		perDay := day
		if spec.Bar < clock.Day {
			perDay = float64(max(session.Close-session.Open, 1))
		}
		length = (length/perDay + 1) * day
	}
	return int64(min(length, maxLapDays*day))
}

// days is the length of the lap so far.
func (w *walker) days() float64 { return float64(w.tick.Time-start) / 1e9 / secondsPerDay }

// step moves to the next tick and reports whether the lap goes on.
func (w *walker) step() bool {
	if w.days()+w.seconds/secondsPerDay > maxLapDays {
		return false
	}
	if w.candles != nil {
		w.nextCandle()
	} else {
		w.moveTo(w.tick.Time + max(int64(math.Round(w.seconds*1e9)), 1))
	}
	return w.additive || w.tick.Price < w.price*maxDrift && w.tick.Price > w.price/maxDrift
}

// moveTo makes the tick at a time or, if the hours hide that, at the next
// opening. The price has moved on meanwhile.
func (w *walker) moveTo(t int64) {
	w.tick.Size = max(math.Round(float64(t-w.tick.Time)/1e9*w.rate), 1) * w.size
	if w.hours.Hides(t) {
		t = w.hours.Session(t).Next
	}
	move := w.spread * math.Sqrt(float64(t-w.tick.Time)/1e9/w.seconds) * w.random.NormFloat64()
	w.tick.Time = t
	if w.additive {
		w.tick.Price += w.price * move
	} else {
		w.tick.Price *= math.Exp(move)
	}
}
