package chance

// On candles the walk takes one step for each candle, and gives the engine a
// whole bar, as a file of bars would.

import (
	"math"

	"ctwatch/internal/clock"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

const (
	// One walk serves timeframes up to widestWalk times its shortest. Longer ones
	// would get too few candles from it.
	widestWalk = 30
	// nightShare is the part of a day's variance that falls outside the hours,
	// about as for stocks. Were it shared out by the clock, gaps would dwarf the candles.
	nightShare = 0.2
	// volumeSpread is the standard deviation of the logarithm of a candle's
	// volume, beside what its height explains.
	volumeSpread = 0.3
)

// byWalk divides a rule's timeframes among copies of it that each need one
// walk. A rule on any other sampling needs one.
func byWalk(r *rules.Rule) (parts []*rules.Rule) {
	for lengths := r.Sample.Timeframes(); r.Sample.Method == series.Candles && len(lengths) > 0; {
		n := 1
		for n < len(lengths) && lengths[n]/widestWalk <= lengths[0] {
			n++
		}
		part := *r
		part.Sample.Interval = lengths[0]
		clear(part.Sample.Longer[:])
		copy(part.Sample.Longer[:], lengths[1:n])
		parts, lengths = append(parts, &part), lengths[n:]
	}
	if parts == nil {
		return []*rules.Rule{new(*r)}
	}
	return parts
}

// together is the rate of a rule whose parts had walks of their own. Their
// rates a day add up, though the walks differ in length.
func together(parts []*Rate) (all Rate) {
	if len(parts) == 1 {
		return *parts[0]
	}
	var perDay float64
	for _, part := range parts {
		all.Points, all.Candles, all.Alerts = all.Points+part.Points, all.Candles+part.Candles, all.Alerts+part.Alerts
		all.Days, perDay = max(all.Days, part.Days), perDay+part.PerDay()
	}
	if perDay > 0 {
		all.Days = float64(all.Alerts) / perDay
	}
	return all
}

// nextCandle makes the bar that follows the walk's last tick.
func (w *walker) nextCandle() {
	by, t := w.candles, &w.tick
	t.Time = by.NextBar(series.Add(t.Time, max(int64(1e9/w.rate)-int64(by.Interval), 0)))
	from, to := by.Bar(t.Time)
	traded := float64(to-from) / 1e9
	days, open := max(traded, 1/w.rate)/secondsPerDay, t.Price
	if by.Hours != nil {
		session := by.Hours.Session(from)
		share := float64(session.Close-session.Open) / float64(session.Next-session.Open)
		switch {
		case by.Interval > clock.Day:
			days = float64(by.Interval / clock.Day)
			traded = days * share * secondsPerDay
		case share < 1:
			days *= (1 - nightShare) / share
			if from == session.Open {
				open *= math.Exp(w.daily * math.Sqrt(nightShare) * w.random.NormFloat64())
			}
		}
	}
	spread, ticks := w.daily*math.Sqrt(days), max(math.Round(traded*w.rate), 1)
	move := spread * w.random.NormFloat64()
	up, down := w.beyond(move, spread, ticks), w.beyond(-move, spread, ticks)
	t.Form, t.Open, t.High, t.Low, t.Price = tick.Bar, open, open*math.Exp(up), open*math.Exp(-down), open*math.Exp(move)
	// A tall candle has more volume, as in a market. The mean height is 1.6 spreads.
	t.Size = ticks * w.size * (0.5 + 0.5*(up+down)/(1.6*spread)) * math.Exp(volumeSpread*w.random.NormFloat64()-volumeSpread*volumeSpread/2)
}

// beyond draws how far a candle's high lies above its open, given its close.
// That is the maximum of a Brownian bridge, less what a few ticks miss of it.
func (w *walker) beyond(move, spread, ticks float64) float64 {
	bridge := (move + math.Sqrt(move*move+2*spread*spread*w.random.ExpFloat64())) / 2
	if ticks == 1 {
		bridge = 0
	}
	return max(0, move, bridge-missedSteps*spread/math.Sqrt(ticks))
}
