package where

import (
	"math"
	"slices"
	"time"

	"github.com/expr-lang/expr/ast"

	"ctwatch/internal/indicator"
	"ctwatch/internal/matchers"
	"ctwatch/internal/series"
)

// Match is all that a formula can see.
type Match struct {
	Symbol string
	Kind   matchers.Kind
	At     int     // the position of the difference; 0 for an exact match
	Time   int64   // of the tick that made the match known or broke out, in nanoseconds
	Price  float64 // of that tick
	Fit    float64
	Points []series.Point
	// On candles each point has a swing. Candle is the one that has just closed,
	// and Age counts the candles from the last point's to it.
	Swings    []series.Swing
	Candle    *series.Candle
	Age       int64
	Tolerance float64 // the rule's
	// Scale is the sampling of the points; on a range of pivots, the one that matched.
	Scale *series.Sampling
	// Sessions are the rule's hours, or its zone's days; nil for those of UTC.
	Sessions *series.Hours
	// Indicator gives the symbol's indicators; where it is nil they are NaN.
	Indicator func(indicator.Spec) float64
	// Machine, if set, runs the formulas, which then allocate nothing for arithmetic.
	Machine *Machine
}

// AppendPrices appends the prices lined up with the pattern: an inserted point
// is left out, and a deleted one is NaN.
func (m *Match) AppendPrices(dst []float64) []float64 {
	start := len(dst)
	for _, point := range m.Points {
		dst = append(dst, point.Price)
	}
	return m.lineUp(dst, start)
}

func (m *Match) lineUp(values []float64, start int) []float64 {
	switch m.Kind {
	case matchers.Insertion:
		return slices.Delete(values, start+m.At, start+m.At+1)
	case matchers.Deletion:
		return slices.Insert(values, start+m.At, math.NaN())
	default:
		return values
	}
}

// since is the seconds from the match's first point to a time.
func (m *Match) since(t int64) float64 {
	return time.Unix(0, t).Sub(time.Unix(0, m.Points[0].Time)).Seconds()
}

// facts are the variables of a formula. Those that start with $ are what vet
// rewrites a name or a call to; see variables.
type facts struct {
	P            []float64 `expr:"p"`
	T            []float64 `expr:"$t"`
	X            []float64 `expr:"$x"` // along which lines run: n on candles, and otherwise t
	N            []float64 `expr:"$n"`
	Stood        []float64 `expr:"$stood"`
	Leg          []float64 `expr:"$leg"`
	Wick         []float64 `expr:"$wick"`
	Shortfall    []float64 `expr:"$shortfall"`
	Edges        []float64 `expr:"$edges"` // see loadLines
	Open         float64   `expr:"$candle_open"`
	CandleHigh   float64   `expr:"$candle_high"`
	CandleLow    float64   `expr:"$candle_low"`
	Close        float64   `expr:"$candle_close"`
	CandleVolume float64   `expr:"$candle_volume"`
	Number       float64   `expr:"$candle_number"`
	Tolerance    float64   `expr:"$tolerance"`
	Strength     float64   `expr:"$strength"`
	First        float64   `expr:"first"`
	Last         float64   `expr:"last"`
	High         float64   `expr:"high"`
	Low          float64   `expr:"low"`
	ChangePct    float64   `expr:"change_pct"`
	RangePct     float64   `expr:"range_pct"`
	Duration     float64   `expr:"duration"` // seconds
	Volume       float64   `expr:"volume"`
	Price        float64   `expr:"$price"`
	Fit          float64   `expr:"$fit"`
	Clarity      float64   `expr:"$clarity"`
	Now          float64   `expr:"$now"` // the match's time or candle, as x counts
	Sessions     int       `expr:"$sessions"`
	Kind         string    `expr:"kind"`
	At           int       `expr:"at"` // -1 for an exact match
	Symbol       string    `expr:"symbol"`
	TimeOfDay    float64   `expr:"time_of_day"` // seconds that the clock shows past midnight
	Hour         int       `expr:"hour"`
	Minute       int       `expr:"minute"`
	Weekday      string    `expr:"weekday"`
	Indicators   []float64 `expr:"$indicators"`
	Levels       []float64 `expr:"$levels"`
	locals       [maxLocals]float64
	hull         []int
}

// reads is a set of groups of facts, each of which is worked out in one go.
type reads uint32

const (
	readsExtremes reads = 1 << iota
	readsChange
	readsDuration
	readsVolume
	readsPrices
	readsTimes
	readsMatch
	readsFit
	readsClarity
	readsPrice
	readsNow
	readsSessions
	readsClock
	readsIndicators
	readsLevels
	readsAxis
	readsEdges
	readsShortfall
	readsSwings
	readsCandle
	readsNumber
	readsTolerance

	// onCandles are the facts that no other sampling has.
	onCandles = readsShortfall | readsSwings | readsCandle | readsNumber | readsTolerance
	// onTrigger are those of the tick or candle that raises the alert.
	onTrigger = readsPrice | readsNow | readsClock | readsCandle | readsNumber
	// readsWindow are the facts that do not depend on the pattern or the tick.
	readsWindow = readsExtremes | readsChange | readsDuration | readsVolume
)

// variable describes a field of facts.
type variable struct {
	value
	reads reads
	get   closure // of a number
	whole bool    // to expr it is an int
}

var (
	anyNumber  = value{sort: number}
	anyWords   = value{sort: words}
	perPoint   = value{sort: number, list: true} // vet fills in the length
	weekdays   = []string{"sun", "mon", "tue", "wed", "thu", "fri", "sat"}
	notForUser = value{}
)

// variables are the facts by name. Users write one that starts with $ without
// it, and a let may take that name for itself, as stored rules may have done.
var variables = map[string]variable{
	"p":              {value: perPoint, reads: readsPrices},
	"$t":             {value: perPoint, reads: readsTimes},
	"first":          {anyNumber, readsChange, func(f *facts) float64 { return f.First }, false},
	"last":           {anyNumber, readsChange, func(f *facts) float64 { return f.Last }, false},
	"change_pct":     {anyNumber, readsChange, func(f *facts) float64 { return f.ChangePct }, false},
	"high":           {anyNumber, readsExtremes, func(f *facts) float64 { return f.High }, false},
	"low":            {anyNumber, readsExtremes, func(f *facts) float64 { return f.Low }, false},
	"range_pct":      {anyNumber, readsExtremes, func(f *facts) float64 { return f.RangePct }, false},
	"duration":       {anyNumber, readsDuration, func(f *facts) float64 { return f.Duration }, false},
	"volume":         {anyNumber, readsVolume, func(f *facts) float64 { return f.Volume }, false},
	"$price":         {anyNumber, readsPrice, func(f *facts) float64 { return f.Price }, false},
	"$fit":           {anyNumber, readsFit, func(f *facts) float64 { return f.Fit }, false},
	"$clarity":       {anyNumber, readsClarity, func(f *facts) float64 { return f.Clarity }, false},
	"$sessions":      {anyNumber, readsSessions, func(f *facts) float64 { return float64(f.Sessions) }, true},
	"at":             {anyNumber, readsMatch, func(f *facts) float64 { return float64(f.At) }, true}, // vet fills in the bounds
	"kind":           {value: anyWords, reads: readsMatch},
	"symbol":         {value: anyWords, reads: readsMatch},
	"time_of_day":    {anyNumber, readsClock, func(f *facts) float64 { return f.TimeOfDay }, false},
	"hour":           {between(0, 23), readsClock, func(f *facts) float64 { return float64(f.Hour) }, true},
	"minute":         {between(0, 59), readsClock, func(f *facts) float64 { return float64(f.Minute) }, true},
	"weekday":        {value: anyWords, reads: readsClock},
	"$n":             {value: perPoint, reads: readsSwings},
	"$stood":         {value: perPoint, reads: readsSwings},
	"$leg":           {value: perPoint, reads: readsSwings},
	"$wick":          {value: perPoint, reads: readsSwings},
	"$shortfall":     {value: perPoint, reads: readsShortfall},
	"$candle_open":   {anyNumber, readsCandle, func(f *facts) float64 { return f.Open }, false},
	"$candle_high":   {anyNumber, readsCandle, func(f *facts) float64 { return f.CandleHigh }, false},
	"$candle_low":    {anyNumber, readsCandle, func(f *facts) float64 { return f.CandleLow }, false},
	"$candle_close":  {anyNumber, readsCandle, func(f *facts) float64 { return f.Close }, false},
	"$candle_volume": {anyNumber, readsCandle, func(f *facts) float64 { return f.CandleVolume }, false},
	"$candle_number": {anyNumber, readsNumber, func(f *facts) float64 { return f.Number }, false},
	"$tolerance":     {anyNumber, readsTolerance, func(f *facts) float64 { return f.Tolerance }, false},
	"$strength":      {anyNumber, readsSwings, func(f *facts) float64 { return f.Strength }, false},
	"$x":             {value: notForUser, reads: readsAxis},
	"$edges":         {value: notForUser, reads: readsEdges},
	"$now":           {notForUser, readsNow, func(f *facts) float64 { return f.Now }, false},
	"$indicators":    {value: notForUser, reads: readsIndicators},
	"$levels":        {value: notForUser, reads: readsLevels},
}

// lists are the facts that hold several numbers.
var lists = map[string]func(*facts) []float64{
	"p":           func(f *facts) []float64 { return f.P },
	"$t":          func(f *facts) []float64 { return f.T },
	"$x":          func(f *facts) []float64 { return f.X },
	"$n":          func(f *facts) []float64 { return f.N },
	"$stood":      func(f *facts) []float64 { return f.Stood },
	"$leg":        func(f *facts) []float64 { return f.Leg },
	"$wick":       func(f *facts) []float64 { return f.Wick },
	"$shortfall":  func(f *facts) []float64 { return f.Shortfall },
	"$edges":      func(f *facts) []float64 { return f.Edges },
	"$indicators": func(f *facts) []float64 { return f.Indicators },
	"$levels":     func(f *facts) []float64 { return f.Levels },
}

// readsOf returns the facts that a rewritten node names.
func readsOf(node ast.Node) (r reads) {
	ast.Find(node, func(n ast.Node) bool {
		r |= variables[nameOf(n)].reads
		return false
	})
	return r
}

func (f *facts) loadWindow(points []series.Point, wanted reads) {
	first, last := points[0], points[len(points)-1]
	if wanted&readsExtremes != 0 {
		high, low := first.Price, first.Price
		for i := range points[1:] {
			high, low = max(high, points[i+1].Price), min(low, points[i+1].Price)
		}
		f.High, f.Low, f.RangePct = high, low, percent(high-low, low)
	}
	if wanted&readsChange != 0 {
		f.First, f.Last, f.ChangePct = first.Price, last.Price, percent(last.Price-first.Price, first.Price)
	}
	if wanted&readsDuration != 0 {
		f.Duration = time.Unix(0, last.Time).Sub(time.Unix(0, first.Time)).Seconds()
	}
	if wanted&readsVolume != 0 {
		var volume float64
		for _, point := range points[1:] { // the first point's was traded before the window
			volume += point.Volume
		}
		f.Volume = Round(volume)
	}
}

func (f *facts) load(m *Match, of *formula, wanted reads) {
	if wanted&readsWindow != 0 {
		f.loadWindow(m.Points, wanted)
	}
	f.Symbol, f.Kind, f.At, f.Price, f.Fit = m.Symbol, m.Kind.String(), m.At, m.Price, m.Fit
	if m.Kind == matchers.Exact {
		f.At = -1
	}
	if wanted&readsPrices != 0 {
		f.P = m.AppendPrices(f.P[:0])
	}
	if wanted&readsTimes != 0 {
		f.T = m.lineUp(m.appendSeconds(f.T[:0]), 0)
	}
	if wanted&(readsAxis|readsEdges|readsShortfall) != 0 {
		f.loadLines(m, wanted)
	}
	if wanted&(readsNow|readsNumber) != 0 {
		f.Now = m.now()
		f.Number = f.Now
	}
	if wanted&onCandles != 0 {
		f.loadCandles(m, wanted)
	}
	if wanted&readsClarity != 0 {
		f.Clarity = m.Clarity()
	}
	if wanted&readsSessions != 0 {
		f.Sessions = m.sessions()
	}
	if wanted&readsClock != 0 {
		t := time.Unix(0, m.Time).In(of.zone)
		hour, minute, second := t.Clock()
		f.Hour, f.Minute, f.Weekday = hour, minute, weekdays[t.Weekday()]
		f.TimeOfDay = clockSeconds(time.Duration(hour*3600+minute*60+second)*time.Second + time.Duration(t.Nanosecond()))
	}
	if wanted&readsIndicators != 0 {
		f.Indicators = f.Indicators[:0]
		for _, spec := range of.indicators {
			value := math.NaN()
			if m.Indicator != nil {
				value = m.Indicator(spec)
			}
			f.Indicators = append(f.Indicators, value)
		}
	}
}

func clockSeconds(past time.Duration) float64 {
	return float64(past/time.Second) + float64(past%time.Second)/1e9
}

// Clarity is the mean height of the legs between pivots, in multiples of the
// move that confirms a pivot, or NaN for other points. No leg holds a
// retracement of that move, so the higher it is, the straighter the legs are.
func (m *Match) Clarity() float64 {
	if m.Scale == nil || m.Scale.Method != series.Pivots {
		return math.NaN()
	}
	var sum float64
	for i, from := range m.Points[:len(m.Points)-1] {
		leg := math.Abs(m.Points[i+1].Price - from.Price)
		if m.Scale.Percent {
			leg = percent(leg, from.Price)
		}
		sum += leg
	}
	return Round(sum / m.Scale.Amount / float64(len(m.Points)-1))
}

// sessions counts those from the earliest point's to the latest's.
func (m *Match) sessions() int {
	hours, from, to := m.Sessions, m.Points[0].Time, m.Points[0].Time
	if hours == nil {
		hours = series.UTCDays
	}
	for _, point := range m.Points {
		from, to = min(from, point.Time), max(to, point.Time)
	}
	return int(hours.Session(to).Day-hours.Session(from).Day) + 1
}

// percent gives a move as a percentage of the absolute value of base, so that
// a rise is positive below zero too. Any move from zero is infinite. Rounding
// to nine decimals makes the move from 100 to 100.3 the 0.3 that a trader
// expects, and not 0.29999999999999716.
func percent(move, base float64) float64 {
	if move == 0 {
		return 0
	}
	return math.Round(move/math.Abs(base)*1e11) / 1e9
}

// Round keeps the 12 digits that a price or size carries, and drops what binary
// fractions have added, so that ten sizes of 0.1 make 1 in any order.
func Round(x float64) float64 {
	if x == math.Trunc(x) || !(math.Abs(x) > 1e-11 && math.Abs(x) < 1e11) {
		return x
	}
	scale := math.Pow10(11 - int(math.Floor(math.Log10(math.Abs(x)))))
	return math.Round(x*scale) / scale
}
