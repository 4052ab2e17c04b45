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
	byName    map[string]int
	samplings map[series.Sampling]int // each scale of a range counts as one
	symbols   []*symbolLog
	bySymbol  map[string]*symbolLog
	screen    screen.Screen // as the engine's, so that a tick it drops is no price here
	spool     *spool
	points    []knownPoint // since the last tick
	encoded   []byte       // scratch

	ticks       int64
	first, last int64 // the earliest and the latest time of an entry
	negative    bool  // a price was below zero
	gaps        gaps
}

type ruleLog struct {
	*rules.Rule
	scales   map[string]int // an alert's scale to its sampling
	alerts   int64
	kinds    [matchers.NumKinds]int64
	examples examples
	// The time from one point to the next, and from one tick to the next, around its alerts.
	pointGap, tickGap sum
}

type symbolLog struct {
	name          string
	screen        screen.State
	stream        stream
	entries       int64
	previous      entry
	trades        int64
	opened, ended int64 // the times of its first and last trade
}

type knownPoint struct {
	symbol   string
	sampling series.Sampling
	price    float64
	known    int64
}

// New starts a report on the rules of a replay. The caller must close it.
func New(all []*rules.Rule, screening screen.Options) (*Report, error) {
	s, err := newSpool()
	if err != nil {
		return nil, err
	}
	r := &Report{
		byName: map[string]int{}, samplings: map[series.Sampling]int{}, bySymbol: map[string]*symbolLog{},
		screen: screen.Screen{Options: screening}, spool: s, first: math.MaxInt64, last: math.MinInt64,
	}
	known := map[series.Sampling]map[string]int{}
	for i, rule := range all {
		if known[rule.Sample] == nil {
			known[rule.Sample] = r.addScales(rule.Sample)
		}
		r.rules = append(r.rules, &ruleLog{Rule: rule, scales: known[rule.Sample]})
		r.byName[rule.Name] = i
	}
	return r, nil
}

func (r *Report) addScales(of series.Sampling) map[string]int {
	scales := map[string]int{}
	for _, scale := range of.Scales() {
		if _, ok := r.samplings[scale]; !ok {
			r.samplings[scale] = len(r.samplings)
		}
		name := ""
		if of.IsRange() {
			name = scale.Size()
		}
		scales[name] = r.samplings[scale]
	}
	return scales
}

// Point is the engine's hook for points.
func (r *Report) Point(symbol string, s series.Sampling, p series.Point, known int64) {
	r.points = append(r.points, knownPoint{symbol, s, p.Price, known})
}

// Record takes every tick that the engine accepted, with the alerts that it
// raised, after the calls of Point that it caused. Those may be of any symbol.
func (r *Report) Record(t *tick.Tick, alerts []alert.Alert) error {
	var own *symbolLog
	if t.Kind != tick.Heartbeat {
		var err error
		own, err = r.symbol(t.Symbol)
		if err != nil {
			return err
		}
		r.addTick(own, t)
	}
	r.addPoints(own)
	for i := range alerts {
		r.addAlert(&alerts[i])
	}
	return r.spool.err
}

func (r *Report) addTick(s *symbolLog, t *tick.Tick) {
	if t.Kind == tick.Trade {
		r.ticks++
	}
	r.first, r.last = min(r.first, t.Time), max(r.last, t.Time)
	verdict := r.screen.Judge(&s.screen, t)
	if verdict&screen.Release != 0 {
		r.addTrade(s, &r.screen.Released)
	}
	if verdict&screen.Pass != 0 && t.Kind == tick.Trade {
		r.addTrade(s, t)
	}
}

func (r *Report) addTrade(s *symbolLog, t *tick.Tick) {
	if s.trades == 0 {
		s.opened = t.Time
	} else if t.Time > s.ended {
		r.gaps.add(since(s.ended, t.Time))
	}
	s.trades, s.ended = s.trades+1, t.Time
	r.negative = r.negative || t.Price < 0
	r.append(s, entry{kind: tradeEntry, time: t.Time, price: t.Price})
}

// addPoints gives each point the price that an alert on it would have. That is
// seldom its own: nobody could have traded at a pivot's price by the time it is
// known to be one. Own is the symbol whose tick is at hand, if any.
func (r *Report) addPoints(own *symbolLog) {
	for i := range r.points {
		p, s := &r.points[i], own
		if s == nil || s.name != p.symbol {
			s = r.bySymbol[p.symbol]
		}
		e := entry{kind: pointEntry, time: p.known, price: s.screen.Price, sampling: r.samplings[p.sampling]}
		if p.sampling.Method == series.Bars && (s != own || p.sampling.Hours.Hides(p.known)) {
			e.price = p.price // the clock closed the bar
		}
		r.append(s, e)
	}
	r.points = r.points[:0]
}

func (r *Report) addAlert(a *alert.Alert) {
	index, s := r.byName[a.Rule], r.bySymbol[a.Symbol]
	rule := r.rules[index]
	rule.alerts++
	rule.kinds[a.Kind]++
	rule.pointGap.add(meanGap(a.Points[0].Time, a.Points[len(a.Points)-1].Time, int64(len(a.Points))))
	rule.tickGap.add(meanGap(s.opened, s.ended, s.trades))
	rule.examples.offer(a, s, r.spool)
	r.append(s, entry{
		kind: alertEntry, time: a.Time, price: a.TriggerPrice, sampling: rule.scales[a.Scale],
		rule: index, stop: levelOf(a, stopLevel), target: levelOf(a, targetLevel),
	})
}

// meanGap is the mean time between n events, of which the first and the last are given.
func meanGap(first, last, n int64) float64 {
	return float64(since(first, max(first, last))) / float64(max(n-1, 1))
}

func (r *Report) append(s *symbolLog, e entry) {
	r.encoded = e.encode(r.encoded[:0], &s.previous)
	r.spool.append(&s.stream, r.encoded)
	s.previous = e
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
