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

// model is the rules of alerting written plainly: one rule at a time, every
// scale and waiting match visited at every tick, and nothing ever forgotten.
func model(all []*rules.Rule, ticks []tick.Tick) (alerts []alert.Alert) {
	for _, r := range all {
		symbols := map[string]*modelSymbol{}
		for i := range ticks {
			t := &ticks[i]
			if name := string(t.Symbol); t.Kind != tick.Heartbeat && symbols[name] == nil && r.Symbols.Selects(name) {
				symbols[name] = newModelSymbol(r, name)
			}
			for name, s := range symbols {
				own := t.Kind != tick.Heartbeat && name == string(t.Symbol)
				if a := s.step(t, own); a != nil {
					a.Position, a.ByClock = tick.Position{Source: source, Offset: int64(i)}, !own
					a.ID = a.Identify()
					alerts = append(alerts, a.Alert)
				}
			}
		}
	}
	slices.SortFunc(alerts, func(a, b alert.Alert) int { return a.Place().Compare(b.Place()) })
	return alerts
}

type modelSymbol struct {
	rule   *rules.Rule
	name   string
	scales []*modelSeries
	bars   map[time.Duration]*modelSeries // of the indicators
	latest *modelMatch
}

// modelSeries is a sampling without hours or grace, which the model applies itself.
type modelSeries struct {
	by       series.Sampling
	sampler  series.Sampler
	open     *series.Point
	closes   int64 // when the newest bar does
	opens    int64
	carried  float64
	points   []series.Point
	previous *modelMatch
	waiting  *modelMatch
}

type modelMatch struct {
	alert.Alert
	end   int // the index of its last point
	known rules.Match
}

func newModelSymbol(r *rules.Rule, name string) *modelSymbol {
	s := &modelSymbol{rule: r, name: name, bars: map[time.Duration]*modelSeries{}}
	for _, by := range r.Sample.Scales() {
		by.Hours = nil
		s.scales = append(s.scales, &modelSeries{by: by})
	}
	for _, spec := range r.Needs().Indicators {
		s.bars[spec.Bar] = &modelSeries{by: series.Sampling{Method: series.Bars, Interval: spec.Bar}}
	}
	return s
}

// session reads the zone's clock. Without hours, all time is one session.
func (s *modelSymbol) session(t int64) (opens, closes int64, inside bool) {
	if s.rule.Sample.Hours == nil {
		return 0, math.MaxInt64, true
	}
	hours, now := s.rule.Sample.Hours.String(), time.Unix(0, t).In(s.rule.Source.Zone)
	at := func(clock string, days int) int64 {
		moment, _ := time.ParseInLocation("2006-01-02 15:04", now.AddDate(0, 0, days).Format("2006-01-02 ")+clock, now.Location())
		return moment.UnixNano()
	}
	from, to := hours[:5], hours[6:]
	switch shown := now.Format("15:04"); {
	case from < to:
		return at(from, 0), at(to, 0), from <= shown && shown < to
	case shown >= from:
		return at(from, 0), at(to, 1), true
	default:
		return at(from, -1), at(to, 0), shown < to
	}
}

// sample reports whether a tick of the symbol's own gives a point.
func (s *modelSymbol) sample(m *modelSeries, t series.Point) (known bool) {
	if m.by.Method != series.Bars {
		p, outcome := m.sampler.Push(&m.by, t)
		if outcome == series.Known {
			m.points = append(m.points, p)
		}
		return outcome == series.Known
	}
	switch {
	case t.Time < m.opens || t.Time < m.closes && m.open == nil:
	case t.Time < m.closes && t.Priced():
		m.open = &series.Point{Time: t.Time, Price: t.Price, Volume: m.open.Volume + t.Volume}
	case t.Time < m.closes:
		m.open.Volume += t.Volume
	case !t.Priced():
		m.carried += t.Volume
	default:
		known = m.closeBar()
		opens, closes, _ := s.session(t.Time)
		m.opens = opens + (t.Time-opens)/int64(m.by.Interval)*int64(m.by.Interval)
		m.closes, t.Volume, m.carried = min(m.opens+int64(m.by.Interval), closes), t.Volume+m.carried, 0
		m.open = &t
	}
	return known
}

func (m *modelSeries) closeBar() bool {
	if m.open == nil {
		return false
	}
	m.points, m.open = append(m.points, *m.open), nil
	return true
}

// indicator knows only the plain means; package indicator tests the formulas.
func (s *modelSymbol) indicator(spec indicator.Spec) (sum float64) {
	bars := s.bars[spec.Bar].points
	if len(bars) < spec.Period {
		return math.NaN()
	}
	for _, bar := range bars[len(bars)-spec.Period:] {
		sum += map[indicator.Kind]float64{indicator.SMA: bar.Price, indicator.AvgVolume: bar.Volume}[spec.Kind]
	}
	return sum / float64(spec.Period)
}

func (s *modelSymbol) step(t *tick.Tick, own bool) (best *modelMatch) {
	_, _, inside := s.session(t.Time)
	seen, p := own && inside, series.Point{Time: t.Time, Price: t.Price, Volume: t.Size}
	if t.Kind == tick.VolumeOnly {
		p.Price = math.NaN()
	}
	due := func(m *modelSeries) bool {
		return s.rule.Sample.Timed && t.Time >= m.closes+int64(s.rule.Sample.Grace) && m.closeBar()
	}
	for _, bars := range s.bars {
		if seen {
			s.sample(bars, p)
		}
		due(bars)
	}
	var from *modelSeries
	for _, m := range s.scales {
		now, tested := p, seen && p.Priced()
		known := seen && s.sample(m, p)
		if !known && due(m) {
			now.Price, known = m.points[len(m.points)-1].Price, true
		}
		var match *modelMatch
		if known {
			match = s.match(m, now)
		}
		if s.rule.Breakout != nil {
			m.waiting = cmp.Or(match, m.waiting)
			if match = nil; m.waiting != nil && (tested || m.waiting.end == len(m.points)-1 && known) {
				match = s.breakOut(m, now)
			}
		}
		if match != nil && s.admits(m, match, now.Time) && (best == nil || match.Fit >= best.Fit) {
			best, from = match, m
			s.finish(best, now)
		}
	}
	if best != nil {
		from.previous, s.latest = best, best
	}
	return best
}

// match is the rule's at the last of the points, by the oracle.
func (s *modelSymbol) match(m *modelSeries, now series.Point) *modelMatch {
	var prices []float64
	for _, p := range m.points[max(0, len(m.points)-8):] {
		prices = append(prices, p.Price)
	}
	condition := s.rule.Where
	if s.rule.Breakout != nil {
		condition, _ = condition.Split()
	}
	for kind := matchers.Exact; kind <= matchers.Deletion; kind++ {
		for _, p := range s.rule.Patterns {
			if kind != matchers.Exact && !p.Errors.Has(kind) {
				continue
			}
			at, ok := oracle.Match(p, prices, kind)
			if !ok {
				continue
			}
			known := rules.Match{
				Symbol: s.name, Kind: kind, At: at, Time: now.Time, Price: now.Price, Sessions: s.rule.Sessions(), Indicator: s.indicator,
				Points: m.points[len(m.points)-kind.WindowLen(len(p.Values)):],
			}
			known.Fit = fit.Of(p.Values, known.AppendPrices(nil))
			if holds, _ := condition.Holds(&known); !holds || s.rule.Fit != nil && known.Fit < *s.rule.Fit {
				continue
			}
			a := alert.Alert{Rule: s.rule.Name, Symbol: s.name, Kind: kind, At: at, Fit: known.Fit, Pattern: p.Values, Points: known.Points}
			a.Severity = s.rule.Severity
			if s.rule.Sample.IsRange() {
				a.Scale = m.by.Size()
			}
			return &modelMatch{a, len(m.points) - 1, known}
		}
	}
	return nil
}

// levels works every level out afresh. Those of the model's breakouts name
// neither the price nor an indicator, so none needs fixing at the match.
func (s *modelSymbol) levels(m *modelMatch, now series.Point) (values []float64) {
	match := m.known
	match.Time, match.Price = now.Time, now.Price
	for _, level := range s.rule.Levels {
		value, _ := level.Value(&match, values)
		values = append(values, value)
	}
	for i := range values {
		values[i] = where.Round(values[i])
	}
	return values
}

func (s *modelSymbol) breakOut(m *modelSeries, now series.Point) *modelMatch {
	w, b := m.waiting, s.rule.Breakout
	if slices.ContainsFunc(w.Points, func(p series.Point) bool { return p.Time > now.Time }) || now.Time < w.known.Time {
		return nil
	}
	patience := int64(b.Within) + int64(b.Times*float64(max(w.Points[len(w.Points)-1].Time-w.Points[0].Time, 0)))
	levels, fires := s.levels(w, now), false
	for _, exit := range b.Exits {
		beyond := exit.Above && now.Price > levels[exit.Level] || !exit.Above && now.Price < levels[exit.Level]
		if beyond && exit.Cancels || now.Time > w.known.Time+patience {
			m.waiting = nil
			return nil
		}
		if beyond && !fires {
			fires, w.Direction = true, map[bool]string{true: "up", false: "down"}[exit.Above]
		}
	}
	if !fires {
		return nil
	}
	match := w.known
	m.waiting, match.Time, match.Price = nil, now.Time, now.Price
	_, late := s.rule.Where.Split()
	if holds, _ := late.Holds(&match); !holds {
		return nil
	}
	return w
}

func (s *modelSymbol) admits(own *modelSeries, m *modelMatch, now int64) bool {
	from, to := m.Points[0].Time, m.Points[len(m.Points)-1].Time
	for _, other := range s.scales {
		if p := other.previous; other != own && p != nil && !s.rule.Every {
			a, b := p.Points[0].Time, p.Points[len(p.Points)-1].Time
			if 2*max(min(to, b)-max(from, a), 0) > max(max(to, b)-min(from, a), 0) || a == from && b == to {
				return false
			}
		}
	}
	if p := own.previous; p != nil && !s.rule.Every && m.end+1-len(m.Points) < p.end {
		m.Confirms = p.ID
		return m.Kind == matchers.Exact && p.Kind != matchers.Exact
	}
	return s.latest == nil || s.rule.Cooldown == 0 || now-s.latest.Time >= int64(s.rule.Cooldown)
}

func (s *modelSymbol) finish(m *modelMatch, now series.Point) {
	m.Time, m.TriggerPrice = now.Time, now.Price
	for i, price := range s.levels(m, now) {
		if !math.IsNaN(price) {
			m.Levels = append(m.Levels, alert.Level{Name: s.rule.Levels[i].Name, Price: price})
		}
	}
	slices.SortFunc(m.Levels, byLevelName)
}
