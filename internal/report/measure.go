package report

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"
)

// A measurement is the figures of a finished replay.
type measurement struct {
	*Report
	horizons     Horizons
	zone         *time.Location
	timeline     timeline
	listed       []*ruleResult // most alerts first
	byRule       []*ruleResult // as Report.rules; nil for a rule that is not listed
	coverages    []*coverage
	wanted       map[moment]*example
	drawn        map[*symbolLog][]*example
	blockLengths []uint64 // by horizon

	// Of the current symbol:
	start cursor
	ends  []*endCursor // by horizon; for one in points, each sampling has its own
	races races
}

// A ruleResult is what was measured of one rule.
type ruleResult struct {
	*ruleLog
	coverage    *coverage
	contrasts   []contrast // by horizon
	overlapping []int64    // alerts within a horizon of the rule's last one for their symbol
	symbols     int        // that had alerts
	detail      *detail    // nil for a rule without a section

	// Of the current symbol:
	alertsHere  int64
	returnsHere map[int][]returns // by sampling, then by horizon
	lastEnds    []int64           // by horizon, the place at which the last alert's ends
}

// A coverage counts the symbols and points that some rules have in common.
type coverage struct {
	*ruleLog  // the first of them
	samplings []int
	symbols   int
	points    int64
}

// A track is one symbol's points in one sampling.
type track struct {
	points  int64
	returns []returns    // by horizon
	ends    []*endCursor // by horizon
}

// span is the time from the first tick to the last.
func (r *Report) span() uint64 {
	if r.ticks == 0 {
		return 0
	}
	return since(r.first, r.last)
}

func (r *Report) measure(ctx context.Context, o Options) (*measurement, error) {
	r.addPoints(nil, nil, nil) // of last bars that raised no alert
	for _, symbol := range r.symbols {
		r.flush(symbol)
	}
	if r.spool.err != nil {
		return nil, r.spool.err
	}
	s := &measurement{
		Report: r, horizons: o.Horizons, zone: cmp.Or(o.Location, time.UTC), wanted: map[moment]*example{}, drawn: map[*symbolLog][]*example{},
		byRule: make([]*ruleResult, len(r.rules)),
	}
	if len(s.horizons) == 0 {
		s.horizons = r.defaultHorizons()
	}
	for _, horizon := range s.horizons {
		s.ends = append(s.ends, &endCursor{horizon: horizon})
		s.blockLengths = append(s.blockLengths, r.blockLength(horizon.Time))
	}
	if r.ticks > 0 {
		s.timeline = newTimeline(time.Unix(0, r.first).In(s.zone), time.Unix(0, r.last))
	}
	s.chooseRules()
	for _, symbol := range r.symbols {
		if err := s.measureSymbol(ctx, symbol); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (r *Report) blockLength(horizon time.Duration) uint64 {
	return r.span()/uint64(blocksFor(r.span(), horizon)) + 1
}

func (s *measurement) chooseRules() {
	ranked := slices.Clone(s.rules)
	slices.SortFunc(ranked, func(a, b *ruleLog) int {
		return cmp.Or(cmp.Compare(b.bothSides(), a.bothSides()), cmp.Compare(a.Name, b.Name), cmp.Compare(b.direction, a.direction))
	})
	for i, rule := range ranked[:min(len(ranked), MaxListed)] {
		f := &ruleResult{
			ruleLog: rule, coverage: s.coverageOf(rule), returnsHere: map[int][]returns{},
			overlapping: make([]int64, len(s.horizons)), lastEnds: make([]int64, len(s.horizons)),
		}
		for k, h := range s.horizons {
			length := float64(h.Points)*rule.pointGap.mean() + float64(h.Ticks)*rule.tickGap.mean()
			f.contrasts = append(f.contrasts, contrast{joined: blocksToJoin(length, s.blockLengths[k])})
		}
		if i < MaxDetailed && rule.alerts > 0 {
			f.detail = &detail{days: map[date]int64{}, bins: make([]int64, len(s.timeline.starts)), examples: rule.examples.pick()}
			for _, e := range f.detail.examples {
				e.startChart()
				s.wanted[e.moment], s.drawn[e.symbol] = e, append(s.drawn[e.symbol], e)
			}
		}
		s.listed = append(s.listed, f)
		s.byRule[s.byName[side{rule.Name, rule.direction}]] = f
	}
}

// bothSides counts all of a rule's alerts, which keeps its sides together in a ranking.
func (r *ruleLog) bothSides() int64 {
	if r.twin == nil {
		return r.alerts
	}
	return r.alerts + r.twin.alerts
}

func (s *measurement) coverageOf(rule *ruleLog) *coverage {
	for _, c := range s.coverages {
		if c.Sample == rule.Sample && slices.Equal(c.Symbols, rule.Symbols) {
			return c
		}
	}
	c := &coverage{ruleLog: rule, samplings: slices.Compact(slices.Sorted(maps.Values(rule.scales)))}
	s.coverages = append(s.coverages, c)
	return c
}

func (s *measurement) measureSymbol(ctx context.Context, symbol *symbolLog) error {
	s.start.reset(s.spool, symbol)
	for _, end := range s.ends {
		end.reset(s.spool, symbol)
	}
	tracks, outcomes := make([]track, len(s.samplings)), make([]outcome, len(s.ends))
	charts := newCharts(s.drawn[symbol])
	for n := int64(0); s.start.next(); n++ {
		if n%4096 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if s.start.kind == tradeEntry {
			charts.addTrade(&s.start.entry, s.takenApart)
			s.races.settle(&s.start)
			continue
		}
		t := &tracks[s.start.sampling]
		if t.ends == nil {
			*t = s.newTrack(symbol)
		}
		if s.start.kind == pointEntry {
			t.points++
			charts.addPoint(&s.start.entry, t.points)
		}
		for i, end := range t.ends {
			outcomes[i] = end.after(&s.start, t.points)
		}
		if s.start.kind == pointEntry {
			s.add(t.returns, outcomes)
		} else if f := s.byRule[s.start.rule]; f != nil {
			s.measureAlert(f, t, outcomes)
		}
	}
	s.finishSymbol(symbol, tracks)
	err := s.start.err
	for _, t := range tracks {
		for _, end := range t.ends {
			err = cmp.Or(err, end.err)
		}
	}
	if err != nil {
		return fmt.Errorf("reading the report's temporary file: %w", err)
	}
	return nil
}

// newTrack starts that of the current entry's sampling.
func (s *measurement) newTrack(symbol *symbolLog) track {
	t := track{returns: make([]returns, len(s.ends)), ends: slices.Clone(s.ends)}
	for i, horizon := range s.horizons {
		if horizon.Points > 0 {
			t.ends[i] = &endCursor{horizon: horizon, counted: s.start.sampling}
			t.ends[i].reset(s.spool, symbol)
		}
	}
	return t
}

// add counts the outcomes of the current entry, each in its block of time.
func (s *measurement) add(to []returns, outcomes []outcome) {
	for i, o := range outcomes {
		to[i].add(o, int(since(s.first, s.start.clock)/s.blockLengths[i]))
	}
}

func (s *measurement) measureAlert(f *ruleResult, t *track, outcomes []outcome) {
	if e := s.wanted[s.start.moment]; e != nil {
		e.outcomes = slices.Clone(outcomes)
	}
	if f.returnsHere[s.start.sampling] == nil {
		f.returnsHere[s.start.sampling] = make([]returns, len(outcomes))
	}
	s.add(f.returnsHere[s.start.sampling], outcomes)
	for i, o := range outcomes {
		from, to := t.ends[i].reach(&s.start)
		if o.status <= stale && f.alertsHere > 0 && from < f.lastEnds[i] {
			f.overlapping[i]++
		}
		f.lastEnds[i] = to
	}
	f.alertsHere++
	if f.detail != nil {
		when := time.Unix(0, s.start.time).In(s.zone)
		f.detail.days[dateOf(when)]++
		f.detail.bins[s.timeline.bin(when)]++
		s.races.begin(&f.detail.exits, &s.start, int(since(s.first, s.start.clock)/s.blockLength(0)))
	}
}

func (s *measurement) finishSymbol(symbol *symbolLog, tracks []track) {
	s.races.abandon()
	for _, c := range s.coverages {
		if c.Symbols.Selects(symbol.name) {
			c.symbols++
			for _, sampling := range c.samplings {
				c.points += tracks[sampling].points
			}
		}
	}
	for _, f := range s.listed {
		if f.alertsHere == 0 {
			continue
		}
		for _, sampling := range slices.Sorted(maps.Keys(f.returnsHere)) {
			for i := range f.contrasts {
				f.contrasts[i].add(&f.returnsHere[sampling][i], &tracks[sampling].returns[i])
			}
		}
		f.symbols++
		if f.detail != nil {
			f.detail.symbols = busiest(append(f.detail.symbols, alertCount{symbol.name, f.alertsHere}))
		}
		f.alertsHere = 0
		clear(f.returnsHere)
	}
}
