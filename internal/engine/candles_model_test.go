package engine

import (
	"cmp"
	"math"
	"slices"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/fit"
	"ctwatch/internal/indicator"
	"ctwatch/internal/matchers"
	"ctwatch/internal/matchers/oracle"
	"ctwatch/internal/rules"
	"ctwatch/internal/rules/where"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

// modelCandle is a candle with the tick that closed it.
type modelCandle struct {
	series.Candle
	end     int64
	closer  int // its index, or -1
	trigger series.Point
	byClock bool
}

// modelCandles cuts one symbol's candles by the zone's clock, and keeps them all.
func modelCandles(r *rules.Rule, length time.Duration, name string, ticks []tick.Tick) (all []modelCandle) {
	clock, carried := modelSymbol{rule: r}, 0.0
	for i, t := range ticks {
		opens, closes, inside := clock.session(t.Time)
		if r.Sample.Hours.AllDay() {
			y, m, d := time.Unix(0, t.Time).In(r.Source.Zone).Date()
			opens, closes, inside = time.Date(y, m, d, 0, 0, 0, 0, r.Source.Zone).UnixNano(), time.Date(y, m, d+1, 0, 0, 0, 0, r.Source.Zone).UnixNano(), true
		}
		if t.Form != tick.Bar {
			t.Open, t.High, t.Low = t.Price, t.Price, t.Price
		}
		own, c := t.Kind != tick.Heartbeat && string(t.Symbol) == name, &modelCandle{end: math.MinInt64, Candle: series.Candle{Time: math.MinInt64}}
		if len(all) > 0 {
			c = &all[len(all)-1]
		}
		switch {
		case !own || !inside || t.Time < c.Time || t.Time < c.end && c.closer >= 0:
		case t.Time < c.end && t.Kind == tick.Trade:
			c.High, c.Low, c.Close, c.Volume = max(c.High, t.High), min(c.Low, t.Low), t.Price, c.Volume+t.Size
		case t.Time < c.end:
			c.Volume += t.Size
		case t.Kind != tick.Trade:
			carried += t.Size
		default:
			if c.closer < 0 {
				c.closer, c.trigger = i, series.Point{Time: t.Time, Price: t.Open}
			}
			start := opens + (t.Time-opens)/int64(length)*int64(length)
			candle := series.Candle{Time: start, Open: t.Open, High: t.High, Low: t.Low, Close: t.Price, Volume: t.Size + carried}
			all, carried = append(all, modelCandle{Candle: candle, end: min(start+int64(length), closes), closer: -1}), 0
			c = &all[len(all)-1]
		}
		if r.Sample.Timed && c.closer < 0 && t.Time >= c.end+int64(r.Sample.Grace) {
			c.closer, c.trigger, c.byClock = i, series.Point{Time: t.Time, Price: c.Close}, !own
		}
	}
	return slices.DeleteFunc(all, func(c modelCandle) bool { return c.closer < 0 })
}

// modelScale is one timeframe at one strength. It looks at every candle afresh.
type modelScale struct {
	modelSeries
	candles []modelCandle
	numbers []int // of the points' candles
	swings  []series.Swing
	sign    float64 // of the last point: 1 for a high
	knownAt int     // the candle that made the waiting match known
}

func (m *modelScale) extreme(i int, sign float64) float64 {
	return map[float64]float64{1: m.candles[i].High, -1: -m.candles[i].Low}[sign]
}

func (m *modelScale) stood(i int, sign float64) (n int) {
	for n < i && m.extreme(i-n-1, sign) < m.extreme(i, sign) {
		n++
	}
	return n
}

// turns returns the candles, with their signs, that become points when a candle closes.
func (m *modelScale) turns(now int) (turns [][2]int) {
	i, sign := now-m.by.Strength(), 0.0
	for _, try := range []float64{-cmp.Or(m.sign, -1), cmp.Or(m.sign, -1)} {
		swing := i >= 0 && m.stood(i, try) >= m.by.Strength()
		for later := i + 1; swing && later <= now; later++ {
			swing = m.extreme(later, try) <= m.extreme(i, try)
		}
		if swing && (sign == 0 || m.stood(i, try) > m.stood(i, sign)) {
			sign = try
		}
	}
	if sign == 0 {
		return nil
	}
	if sign == m.sign {
		best := m.numbers[len(m.numbers)-1] + 1
		for between := best; between < i; between++ {
			if m.extreme(between, -sign) > m.extreme(best, -sign) {
				best = between
			}
		}
		turns = append(turns, [2]int{best, int(-sign)})
	}
	return append(turns, [2]int{i, int(sign)})
}

func (m *modelScale) add(i int, sign float64) {
	c, previous := m.candles[i], -1
	if len(m.numbers) > 0 {
		previous = m.numbers[len(m.numbers)-1]
	}
	point := series.Point{Time: c.Time, Price: sign * m.extreme(i, sign)}
	for _, passed := range m.candles[previous+1 : i+1] {
		point.Volume += passed.Volume
	}
	wick := m.extreme(i, sign) - max(sign*c.Open, sign*c.Close)
	m.swings = append(m.swings, series.Swing{Gap: uint32(i - previous), Stood: uint16(m.stood(i, sign)), Wick: float32(wick)})
	m.points, m.numbers, m.sign = append(m.points, point), append(m.numbers, i), sign
}

// at shows a match to formulas as of a candle. Its indicators are plain means.
func (m *modelScale) at(match *modelMatch, now int) *rules.Match {
	seen, c := match.known, &m.candles[now]
	seen.Time, seen.Price, seen.Candle, seen.Age = c.trigger.Time, c.trigger.Price, &c.Candle, int64(now-m.numbers[match.end])
	seen.Indicator = func(spec indicator.Spec) (sum float64) {
		if now+1 < spec.Period {
			return math.NaN()
		}
		for _, c := range m.candles[now+1-spec.Period : now+1] {
			sum += map[indicator.Kind]float64{indicator.SMA: c.Close, indicator.AvgVolume: c.Volume}[spec.Kind]
		}
		return sum / float64(spec.Period)
	}
	return &seen
}

func (m *modelScale) match(r *rules.Rule, name string, now int) *modelMatch {
	var prices []float64
	for _, p := range m.points[max(0, len(m.points)-8):] {
		prices = append(prices, p.Price)
	}
	condition := r.Where
	if r.Breakout != nil {
		condition, _ = condition.Split()
	}
	for kind := matchers.Exact; kind <= matchers.Deletion; kind++ {
		for _, p := range r.Patterns {
			at, ok := oracle.Match(p, prices, kind)
			if !ok || !p.Errors.With(matchers.Exact).Has(kind) {
				continue
			}
			from := len(m.points) - kind.WindowLen(len(p.Values))
			known := rules.Match{Kind: kind, At: at, Points: m.points[from:], Swings: m.swings[from:], Tolerance: r.Tolerance}
			known.Fit = fit.Of(p.Values, known.AppendPrices(nil))
			match := &modelMatch{alert.Alert{
				Rule: r.Name, Symbol: name, Kind: kind, At: at, Fit: known.Fit, Pattern: p.Values, Points: known.Points, Swings: known.Swings,
				Severity: r.Severity, Scale: m.by.Size(),
			}, len(m.points) - 1, known}
			if holds, _ := condition.Holds(m.at(match, now)); holds && (r.Fit == nil || known.Fit >= *r.Fit) {
				return match
			}
		}
	}
	return nil
}

// finish dates a match by a candle, and returns its levels in the rule's order.
func (m *modelScale) finish(r *rules.Rule, match *modelMatch, now int) (levels []float64) {
	seen := m.at(match, now)
	match.Time, match.TriggerPrice, match.Age, match.Levels, match.ByClock = seen.Time, seen.Price, seen.Age, nil, m.candles[now].byClock
	for _, level := range r.Levels {
		value, _ := level.Value(seen, levels)
		if levels = append(levels, value); !math.IsNaN(value) {
			match.Levels = append(match.Levels, alert.Level{Name: level.Name, Price: where.Round(value)})
		}
	}
	slices.SortFunc(match.Levels, byLevelName)
	return levels
}

// due returns the matches that a candle would send, but for earlier alerts.
func (m *modelScale) due(r *rules.Rule, name string, now int) (due []*modelMatch) {
	for _, turn := range m.turns(now) {
		m.add(turn[0], float64(turn[1]))
		if match := m.match(r, name, now); match != nil && r.Breakout == nil {
			m.finish(r, match, now)
			due = append(due, match)
		} else if match != nil {
			m.waiting, m.knownAt = match, now
		}
	}
	w, b, c := m.waiting, r.Breakout, m.candles[now]
	if w == nil {
		return due
	}
	width := m.numbers[w.end] - m.numbers[w.end+1-len(w.Points)]
	if b.Times > 0 && float64(now-m.knownAt) > math.Round(b.Times*float64(width)) || b.Times == 0 && c.Time > m.candles[m.knownAt].Time+int64(b.Within) {
		m.waiting = nil
		return nil
	}
	levels := m.finish(r, w, now)
	for _, exit := range b.Exits {
		if c = m.candles[now]; !exit.Touch {
			c.High, c.Low = c.Close, c.Close
		}
		if level := levels[exit.Level]; exit.Above && c.High > level+1e-9 || !exit.Above && c.Low < level-1e-9 {
			m.waiting, w.Direction = nil, map[bool]string{true: "up", false: "down"}[exit.Above]
			_, late := r.Where.Split()
			if holds, _ := late.Holds(m.at(w, now)); holds && !exit.Cancels {
				return []*modelMatch{w}
			}
			break
		}
	}
	return nil
}

// candleModel is model for rules on candles.
func candleModel(all []*rules.Rule, symbols []string, ticks []tick.Tick) (alerts []alert.Alert) {
	for _, r := range all {
		for _, name := range symbols {
			s, scales := &modelSymbol{rule: r}, []*modelScale(nil)
			for _, by := range r.Sample.Scales() {
				scales = append(scales, &modelScale{modelSeries: modelSeries{by: by}, candles: modelCandles(r, by.Interval, name, ticks)})
				s.scales = append(s.scales, &scales[len(scales)-1].modelSeries)
			}
			next := make([]int, len(scales))
			for i := range ticks {
				var best *modelMatch
				var from *modelScale
				for k, m := range scales {
					if next[k] == len(m.candles) || m.candles[next[k]].closer != i {
						continue
					}
					for _, match := range m.due(r, name, next[k]) {
						if s.admits(&m.modelSeries, match, match.Time) && (best == nil || match.Fit > best.Fit || match.Fit == best.Fit && from != m) {
							best, from = match, m
						}
					}
					next[k]++
				}
				if best != nil {
					best.Position = tick.Position{Source: source, Offset: int64(i)}
					best.ID = best.Identify()
					from.previous, s.latest, alerts = best, best, append(alerts, best.Alert)
				}
			}
		}
	}
	slices.SortFunc(alerts, func(a, b alert.Alert) int { return a.Place().Compare(b.Place()) })
	return alerts
}
