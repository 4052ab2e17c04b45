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
	samplings map[series.Sampling]int
	symbols   []*symbolLog
	bySymbol  map[string]*symbolLog
	spool     *spool
	entry     entry  // of the current tick
	encoded   []byte // scratch

	ticks       int64
	first, last int64 // the earliest and the latest tick time
	negative    bool  // a price was below zero
	gaps        gaps
}

type ruleLog struct {
	*rules.Rule
	alerts   int64
	kinds    [matchers.NumKinds]int64
	examples examples
}

type symbolLog struct {
	name   string
	ticks  int64
	time   int64 // of the last tick
	stream stream
}

// New starts a report on the rules of a replay. The caller must close it.
func New(all []*rules.Rule) (*Report, error) {
	s, err := newSpool()
	if err != nil {
		return nil, err
	}
	r := &Report{
		byName: map[string]int{}, samplings: map[series.Sampling]int{}, bySymbol: map[string]*symbolLog{},
		spool: s, first: math.MaxInt64, last: math.MinInt64,
	}
	for i, rule := range all {
		r.rules = append(r.rules, &ruleLog{Rule: rule})
		r.byName[rule.Name] = i
		if _, ok := r.samplings[rule.Sample]; !ok {
			r.samplings[rule.Sample] = len(r.samplings)
		}
	}
	return r, nil
}

// Point is the engine's hook for points. The point's own price is of no use:
// nobody could have traded at a pivot's price by the time it is known to be one.
func (r *Report) Point(_ string, s series.Sampling, _ series.Point, _ int64) {
	r.entry.samplings = append(r.entry.samplings, r.samplings[s])
}

// Record takes every tick that the engine accepted, with the alerts that it
// raised, after the calls of Point that it caused.
func (r *Report) Record(t *tick.Tick, alerts []alert.Alert) error {
	s, err := r.symbol(t.Symbol)
	if err != nil {
		return err
	}
	for i := range alerts {
		a := &alerts[i]
		index := r.byName[a.Rule]
		r.entry.rules = append(r.entry.rules, index)
		rule := r.rules[index]
		rule.alerts++
		rule.kinds[a.Kind]++
		rule.examples.offer(a, s, t.Price, r.spool)
	}
	r.entry.time, r.entry.price = t.Time, t.Price
	r.encoded = r.entry.encode(r.encoded[:0], s.time)
	r.spool.append(&s.stream, r.encoded)
	r.entry.samplings, r.entry.rules = r.entry.samplings[:0], r.entry.rules[:0]

	if s.ticks > 0 && t.Time > s.time {
		r.gaps.add(since(s.time, t.Time))
	}
	s.time = t.Time
	s.ticks++
	r.ticks++
	r.first, r.last = min(r.first, t.Time), max(r.last, t.Time)
	r.negative = r.negative || t.Price < 0
	return r.spool.err
}

func (r *Report) symbol(name []byte) (*symbolLog, error) {
	s := r.bySymbol[string(name)]
	if s == nil {
		if len(r.symbols) == MaxSymbols {
			return nil, fmt.Errorf("a report covers at most %d symbols; replay a part of the input", MaxSymbols)
		}
		s = &symbolLog{name: string(name)}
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
