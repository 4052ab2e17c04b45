package report

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"ctwatch/internal/rules"
)

// A measurement is the figures of a finished replay.
type measurement struct {
	*Report
	horizons Horizons
	zone     *time.Location
	timeline timeline
	listed   []*ruleResult // most alerts first
	byRule   []*ruleResult // as Report.rules; nil for a rule that is not listed
	// baselines holds, for each sampling, one baseline per choice of symbols.
	baselines [][]*baseline
	wanted    map[moment][]*example

	start cursor
	ends  []horizonCursor // one per horizon
}

// A ruleResult is what was measured of one rule.
type ruleResult struct {
	*ruleLog
	baseline    *baseline
	returns     []returns // by horizon
	overlapping []int64   // alerts within a horizon of the rule's last one for their symbol
	symbols     int       // that had alerts
	detail      *detail   // nil for a rule without a section

	// Of the current symbol:
	alertsHere int64
	lastAlert  int64
}

// A baseline holds the returns after all points of one sampling of some symbols.
type baseline struct {
	selector rules.Selector
	symbols  int
	points   int64
	returns  []returns // by horizon
}

// A moment is the n-th tick of a symbol.
type moment struct {
	symbol *symbolLog
	n      int64
}

// span is the time from the first tick to the last.
func (r *Report) span() uint64 {
	if r.ticks == 0 {
		return 0
	}
	return since(r.first, r.last)
}

func (r *Report) measure(ctx context.Context, o Options) (*measurement, error) {
	s := &measurement{
		Report: r, horizons: o.Horizons, zone: cmp.Or(o.Location, time.UTC), wanted: map[moment][]*example{},
		byRule: make([]*ruleResult, len(r.rules)), baselines: make([][]*baseline, len(r.samplings)),
	}
	if len(s.horizons) == 0 {
		s.horizons = r.gaps.horizons(r.span())
	}
	for _, horizon := range s.horizons {
		blocks := blocksFor(r.span(), horizon)
		s.ends = append(s.ends, horizonCursor{horizon: uint64(horizon), blockLength: r.span()/uint64(blocks) + 1})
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

func (s *measurement) chooseRules() {
	ranked := slices.Clone(s.rules)
	slices.SortFunc(ranked, func(a, b *ruleLog) int {
		return cmp.Or(cmp.Compare(b.alerts, a.alerts), cmp.Compare(a.Name, b.Name))
	})
	for i, rule := range ranked[:min(len(ranked), MaxListed)] {
		f := &ruleResult{
			ruleLog: rule, baseline: s.baselineOf(rule.Rule),
			returns: make([]returns, len(s.horizons)), overlapping: make([]int64, len(s.horizons)),
		}
		if i < MaxDetailed && rule.alerts > 0 {
			f.detail = &detail{days: map[date]int64{}, bins: make([]int64, len(s.timeline.starts)), examples: rule.examples.pick()}
			for _, e := range f.detail.examples {
				s.wanted[e.moment] = append(s.wanted[e.moment], e)
			}
		}
		s.listed = append(s.listed, f)
		s.byRule[s.byName[rule.Name]] = f
	}
}

func (s *measurement) baselineOf(rule *rules.Rule) *baseline {
	known := &s.baselines[s.samplings[rule.Sample]]
	for _, b := range *known {
		if slices.Equal(b.selector, rule.Symbols) {
			return b
		}
	}
	b := &baseline{selector: rule.Symbols, returns: make([]returns, len(s.horizons))}
	*known = append(*known, b)
	return b
}

func (s *measurement) measureSymbol(ctx context.Context, symbol *symbolLog) error {
	s.start.reset(s.spool, symbol)
	for i := range s.ends {
		s.ends[i].reset(s.spool, symbol)
	}
	own := make([]*baseline, len(s.samplings)) // this symbol's share of each sampling's baselines
	outcomes := make([]outcome, len(s.ends))
	for n := int64(0); s.start.next(); n++ {
		if n%4096 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if len(s.start.samplings) == 0 {
			continue
		}
		for i := range s.ends {
			outcomes[i] = s.ends[i].after(&s.start)
		}
		for _, sampling := range s.start.samplings {
			if own[sampling] == nil {
				own[sampling] = &baseline{returns: make([]returns, len(s.ends))}
			}
			own[sampling].points++
			s.add(own[sampling].returns, outcomes)
		}
		if len(s.start.rules) > 0 {
			s.addAlerts(moment{symbol, n}, outcomes)
		}
	}
	s.finishSymbol(symbol, own)
	err := s.start.err
	for i := range s.ends {
		err = cmp.Or(err, s.ends[i].err)
	}
	if err != nil {
		return fmt.Errorf("reading the report's temporary file: %w", err)
	}
	return nil
}

// add counts the outcomes of the current tick, each in its block of time.
func (s *measurement) add(to []returns, outcomes []outcome) {
	for i, o := range outcomes {
		to[i].add(o, int(since(s.first, s.start.clock)/s.ends[i].blockLength))
	}
}

func (s *measurement) addAlerts(at moment, outcomes []outcome) {
	for _, e := range s.wanted[at] {
		e.outcomes = slices.Clone(outcomes)
	}
	for _, rule := range s.start.rules {
		f := s.byRule[rule]
		if f == nil {
			continue
		}
		s.add(f.returns, outcomes)
		for i, o := range outcomes {
			if o.status <= stale && f.alertsHere > 0 && since(f.lastAlert, s.start.clock) < s.ends[i].horizon {
				f.overlapping[i]++
			}
		}
		f.alertsHere++
		f.lastAlert = s.start.clock
		if f.detail != nil {
			when := time.Unix(0, s.start.time).In(s.zone)
			f.detail.days[dateOf(when)]++
			f.detail.bins[s.timeline.bin(when)]++
		}
	}
}

func (s *measurement) finishSymbol(symbol *symbolLog, own []*baseline) {
	for sampling, share := range own {
		for _, b := range s.baselines[sampling] {
			if !b.selector.Selects(symbol.name) {
				continue
			}
			b.symbols++
			if share != nil {
				b.points += share.points
				for i := range b.returns {
					b.returns[i].merge(&share.returns[i])
				}
			}
		}
	}
	for _, f := range s.listed {
		if f.alertsHere == 0 {
			continue
		}
		f.symbols++
		if f.detail != nil {
			f.detail.symbols = busiest(append(f.detail.symbols, alertCount{symbol.name, f.alertsHere}))
		}
		f.alertsHere = 0
	}
}

// A horizonCursor is a cursor that keeps one horizon ahead of another.
type horizonCursor struct {
	cursor
	horizon     uint64
	blockLength uint64
	more        bool // the cursor stands on a tick beyond the horizon
	// Of the last tick within the horizon:
	endPrice float64
	endLeft  int64
}

func (l *horizonCursor) reset(from *spool, s *symbolLog) {
	l.cursor.reset(from, s)
	l.more = l.next()
}

// after measures from the tick at which start stands to the price that holds
// one horizon later. Start only ever moves forward.
func (l *horizonCursor) after(start *cursor) outcome {
	for l.more && (l.clock <= start.clock || since(start.clock, l.clock) <= l.horizon) {
		l.endPrice, l.endLeft = l.price, l.left
		l.more = l.next()
	}
	if since(start.clock, l.clock) < l.horizon {
		return outcome{status: pastEnd}
	}
	o := change(start.price, l.endPrice)
	if o.status == measured && l.endLeft == start.left {
		o.status = stale
	}
	return o
}
