// Package report turns a replay into one self-contained HTML page: what each
// rule alerted on, and what prices did afterwards.
//
// A return needs the prices that follow a tick, and a horizon can hold any
// number of them. So the replay is first logged to a temporary file, symbol by
// symbol, and measured once it has ended. Memory does not grow with its length.
package report

import (
	"fmt"
	"math"

	"ctwatch/internal/alert"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/screen"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

// The limits of a report. The page says what the last two leave out.
const (
	MaxSymbols  = 1_000_000
	MaxListed   = 1000 // rules in the overview: those with the most alerts
	MaxDetailed = 100  // rules with a section of their own
)

// Report collects a replay. It is not safe for concurrent use.
type Report struct {
	rules     []*ruleLog
	byName    map[side]int
	samplings map[series.Sampling]int // each scale of pivots counts as one, and each timeframe
	symbols   []*symbolLog
	bySymbol  map[string]*symbolLog
	screen    screen.Screen // as the engine's, so that a tick it drops is no price here
	spool     *spool
	points    []knownPoint // since the last tick
	encoded   []byte       // scratch

	ticks       int64
	first, last int64 // the earliest and the latest time of an entry
	negative    bool  // a price was below zero
	takenApart  bool  // --ohlc has made ticks of bars
	gaps        gaps
}

// A side is a rule's name and a direction in which it can break out, if any.
type side struct{ rule, direction string }

// A ruleLog counts one side of a rule. A rule that can break out either way has
// two, since the returns after rises and after falls would cancel in one mean.
type ruleLog struct {
	*rules.Rule
	direction string
	twin      *ruleLog       // the rule's other side, or nil
	scales    map[string]int // an alert's scale to its sampling
	alerts    int64
	kinds     [matchers.NumKinds]int64
	examples  examples
	// The time from one point to the next, and from one tick to the next, around its alerts.
	pointGap, tickGap sum
}

func (r *ruleLog) onCandles() bool { return r.Sample.Method == series.Candles }

type symbolLog struct {
	name          string
	screen        screen.State
	stream        stream
	entries       int64
	previous      series.Point // the time and price of the last entry
	row           row
	candles       map[int]int64 // how many have closed, by timeframe
	trades        int64
	opened, ended int64 // the times of its first and last trade
}

// A knownPoint is a point or a candle that waits for the tick that made it known.
type knownPoint struct {
	symbol   string
	sampling series.Sampling
	entry
}

// New starts a report on the rules of a replay. The caller must close it.
func New(all []*rules.Rule, screening screen.Options) (*Report, error) {
	s, err := newSpool()
	if err != nil {
		return nil, err
	}
	r := &Report{
		byName: map[side]int{}, samplings: map[series.Sampling]int{}, bySymbol: map[string]*symbolLog{},
		screen: screen.Screen{Options: screening}, spool: s, first: math.MaxInt64, last: math.MinInt64,
	}
	known := map[series.Sampling]map[string]int{}
	for _, rule := range all {
		if known[rule.Sample] == nil {
			known[rule.Sample] = r.addScales(rule.Sample)
		}
		first := len(r.rules)
		for _, direction := range rule.Directions() {
			r.byName[side{rule.Name, direction}] = len(r.rules)
			r.rules = append(r.rules, &ruleLog{Rule: rule, direction: direction, scales: known[rule.Sample]})
		}
		if sides := r.rules[first:]; len(sides) == 2 {
			sides[0].twin, sides[1].twin = sides[1], sides[0]
		}
	}
	return r, nil
}

func (r *Report) addScales(of series.Sampling) map[string]int {
	scales := map[string]int{}
	for _, scale := range of.Scales() {
		name := ""
		if of.IsRange() {
			name = scale.Size()
		}
		scale = measuredOn(scale)
		if _, ok := r.samplings[scale]; !ok {
			r.samplings[scale] = len(r.samplings)
		}
		scales[name] = r.samplings[scale]
	}
	return scales
}

// measuredOn gives the sampling whose points a scale's alerts are compared with.
// On candles those are all the candles of its timeframe, and not its swings: a
// breakout can come at any close, and traders count their horizons in candles.
func measuredOn(scale series.Sampling) series.Sampling {
	if scale.Method == series.Candles {
		return scale.BarsOf(0)
	}
	return scale
}

// Point is the engine's hook for points.
func (r *Report) Point(symbol string, s series.Sampling, p series.Point, known int64) {
	if s.Method != series.Candles {
		r.points = append(r.points, knownPoint{symbol, s, entry{kind: pointEntry, time: known, price: p.Price}})
	}
}

// Candle is the engine's hook for candles.
func (r *Report) Candle(symbol string, timeframe series.Sampling, c series.Candle, trigger series.Point) {
	r.points = append(r.points, knownPoint{symbol, timeframe, entry{kind: pointEntry, time: trigger.Time, price: trigger.Price, whole: true, candle: c}})
}

// Record takes every tick that the engine accepted, with the alerts that it raised,
// after the calls of Point and Candle that it caused. Those may be of any symbol.
func (r *Report) Record(t *tick.Tick, alerts []alert.Alert) error {
	var own, traded *symbolLog // the tick's symbol, and the same if it has a new price
	if t.Kind != tick.Heartbeat {
		var err error
		own, err = r.symbol(t.Symbol)
		if err != nil {
			return err
		}
		if r.addTick(own, t) {
			traded = own
		}
	}
	r.addPoints(t, own, traded)
	for i := range alerts {
		r.addAlert(&alerts[i], traded)
	}
	return r.spool.err
}

// addTick reports whether the tick's price counts.
func (r *Report) addTick(s *symbolLog, t *tick.Tick) bool {
	if t.Kind == tick.Trade {
		r.ticks++
	}
	r.first, r.last = min(r.first, t.Time), max(r.last, t.Time)
	verdict := r.screen.Judge(&s.screen, t, 0)
	if verdict&screen.Release != 0 {
		r.addTrade(s, &r.screen.Released)
	}
	counts := verdict&screen.Pass != 0 && t.Kind == tick.Trade
	if counts {
		r.addTrade(s, t)
	}
	return counts
}

func (r *Report) addTrade(s *symbolLog, t *tick.Tick) {
	r.negative, r.takenApart = r.negative || t.Price < 0, r.takenApart || t.Form == tick.Extreme
	if s.row.join(t) {
		return
	}
	r.flush(s)
	s.row.begin(t)
	if s.trades == 0 {
		s.opened = t.Time
	} else if t.Time > s.ended {
		r.gaps.add(since(s.ended, t.Time))
	}
	s.trades, s.ended = s.trades+1, t.Time
}

// addPoints gives each point the price that an alert on it would have. That is
// seldom its own: nobody could have traded at a pivot's price by the time it is
// known to be one. Own is the symbol of the tick at hand, if there is one.
func (r *Report) addPoints(t *tick.Tick, own, traded *symbolLog) {
	for i := range r.points {
		p, s := &r.points[i], own
		if s == nil || s.name != p.symbol {
			s = r.bySymbol[p.symbol]
		}
		p.entry.sampling = r.samplings[p.sampling]
		switch {
		case p.whole: // a candle comes with its price
			if s.candles == nil {
				s.candles = map[int]int64{}
			}
			s.candles[p.entry.sampling]++
		case p.sampling.Method == series.Bars && (s != own || p.sampling.Hours.Hides(p.time)): // the clock closed the bar
		case s == own && t.Form == tick.Extreme:
			p.price = tradable(t)
		default:
			p.price = s.screen.Price
		}
		s.row.addStart(p.entry, p.whole, s == traded)
	}
	r.points = r.points[:0]
}

func (r *Report) addAlert(a *alert.Alert, traded *symbolLog) {
	index, s := r.byName[side{a.Rule, a.Direction}], r.bySymbol[a.Symbol]
	rule := r.rules[index]
	rule.alerts++
	rule.kinds[a.Kind]++
	points := int64(len(a.Points))
	if rule.onCandles() {
		points = series.Width(a.Swings) + 1
	}
	rule.pointGap.add(meanGap(a.Points[0].Time, a.Points[len(a.Points)-1].Time, points))
	rule.tickGap.add(meanGap(s.opened, s.ended, s.trades))
	e := entry{
		kind: alertEntry, time: a.Time, price: a.TriggerPrice, sampling: rule.scales[a.Scale],
		moment: moment{index, rule.alerts}, stop: levelOf(a, stopLevel), target: levelOf(a, targetLevel),
	}
	rule.examples.offer(a, &e, s, r.spool)
	s.row.addStart(e, rule.onCandles(), s == traded)
}

// meanGap is the mean time between n events, of which the first and the last are given.
func meanGap(first, last, n int64) float64 {
	return float64(since(first, max(first, last))) / float64(max(n-1, 1))
}

func (r *Report) append(s *symbolLog, e *entry) {
	r.encoded = e.encode(r.encoded[:0], s.previous)
	r.spool.append(&s.stream, r.encoded)
	s.previous = series.Point{Time: e.time, Price: e.price}
	s.entries++
	r.first, r.last = min(r.first, e.time), max(r.last, e.time)
}

func (r *Report) symbol(name []byte) (*symbolLog, error) {
	s := r.bySymbol[string(name)]
	if s == nil {
		if len(r.symbols) == MaxSymbols {
			return nil, fmt.Errorf("a report covers at most %d symbols; replay a part of the input", MaxSymbols)
		}
		s = &symbolLog{name: string(name)}
		r.screen.Prepare(&s.screen)
		r.bySymbol[s.name] = s
		r.symbols = append(r.symbols, s)
	}
	return s, nil
}

// Close removes the temporary file.
func (r *Report) Close() error { return r.spool.close() }

// since is the time from one instant to a later one. Two ticks can be further
// apart than an int64 holds.
func since(from, to int64) uint64 { return uint64(to) - uint64(from) }
