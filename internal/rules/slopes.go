package rules

import (
	"math"
	"slices"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/fit"
	"ctwatch/internal/indicator"
	"ctwatch/internal/rules/where"
	"ctwatch/internal/series"
)

// Slopes returns, for each of an alert's levels that the rule makes a sloping
// line, its change in a second, or on candles in a candle.
// It leaves out a level that the rule, which may
// have been edited since, no longer puts where the alert has it.
func (r *Rule) Slopes(a *alert.Alert) map[string]float64 {
	slopes := map[string]float64{}
	if n := len(a.Pattern); !slices.Contains(lengthsOf(r.Patterns), n) || (a.Swings != nil) != (r.Sample.Method == series.Candles) ||
		len(a.Points) != a.Kind.WindowLen(n) || a.At < 0 || a.At >= max(n, len(a.Points)) {
		return slopes
	}
	const steps = 3600 // seconds or candles
	later := *a
	later.Time, later.Age = series.Add(a.Time, int64(steps*time.Second)), a.Age+steps
	// Indicators and the prices of that moment are not in the alert. Two guesses
	// show whether a level, or its slope, depends on them.
	now, then := r.levelsAt(a, 1), r.levelsAt(&later, 1)
	otherNow, otherThen := r.levelsAt(a, 2), r.levelsAt(&later, 2)
	for _, level := range a.Levels {
		i := slices.IndexFunc(r.Levels, func(l *where.Level) bool { return l.Name == level.Name })
		if i < 0 || !r.Levels[i].Straight() {
			continue
		}
		near := func(x, y float64) bool {
			return math.Abs(x-y) <= 1e-9*max(math.Abs(now[i]), math.Abs(then[i]), math.Abs(otherNow[i]))
		}
		change, edited := then[i]-now[i], now[i] == otherNow[i] && !near(now[i], level.Price)
		if change != 0 && near(change, otherThen[i]-otherNow[i]) && !edited {
			slopes[level.Name] = change / steps
		}
	}
	return slopes
}

func (r *Rule) levelsAt(a *alert.Alert, guess float64) []float64 {
	m := &Match{
		Symbol: a.Symbol, Kind: a.Kind, At: a.At, Time: a.Time, Price: guess, Points: a.Points, Sessions: r.Sessions(),
		Swings: a.Swings, Age: a.Age, Tolerance: r.Tolerance, Candle: &series.Candle{Open: guess, High: guess, Low: guess, Close: guess, Volume: guess},
		Indicator: func(indicator.Spec) float64 { return guess },
	}
	m.Fit = fit.Of(a.Pattern, m.AppendPrices(nil))
	values := make([]float64, len(r.Levels))
	for i, level := range r.Levels {
		values[i], _ = level.Value(m, values[:i]) // NaN is near nothing
	}
	return values
}
