package explain

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"ctwatch/internal/engine"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/series"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// End is the time that stands for the end of the input.
const End = series.Never

// Trace runs one rule over one symbol's ticks, and keeps what bears on one
// time. It reads on beyond that, to tell what became of the matches then open.
type Trace struct {
	rule     *rules.Rule
	symbol   string
	named    bool // the caller chose the symbol
	at       int64
	engine   *engine.Engine
	follower Follower
	scales   []*scaleTrace // finest first
	passed   bool          // a tick after the time has come

	seen        []string     // the first few symbols, for a message
	source      *tick.Source // of the symbol's first tick
	elsewhere   int          // its ticks in other partitions, which other engines would get
	ticks       int          // its ticks up to the time
	hidden      int          // those of them outside the rule's hours
	first, last int64        // the times of its first and its latest tick
	// The rule's alerts on either side of the time.
	before, after *Decision
}

// scaleTrace is what is kept of one scale.
type scaleTrace struct {
	sampling series.Sampling
	count    int
	points   []series.Point // the last of those known by the time
	open     []series.Point // the pivot or bar that was not yet, if any
	nearest  *Decision      // of the matches near the time
	newest   *Decision      // of those that end at the last of points
}

// NewTrace starts a trace. An empty symbol stands for the input's only one.
func NewTrace(r *rules.Rule, symbol string, at int64, limits engine.Limits) (*Trace, error) {
	program, err := engine.Compile([]*rules.Rule{r}, matchers.PD)
	if err != nil {
		return nil, err
	}
	t := &Trace{rule: r, symbol: symbol, named: symbol != "", at: at, engine: engine.New(program, limits), last: math.MinInt64}
	for _, sampling := range r.Sample.Scales() {
		t.scales = append(t.scales, &scaleTrace{sampling: sampling})
	}
	t.follower = Follower{Engine: t.engine, Decided: t.decided}
	t.engine.Observe(engine.Observer{Point: t.point, Step: t.follower.Step})
	return t, nil
}

// Push takes the input's next tick, of any symbol.
func (t *Trace) Push(next *tick.Tick, at *tick.Position) error {
	own := next.Kind != tick.Heartbeat && t.isOwn(next.Symbol)
	if own && t.source == nil {
		t.source, t.first = at.Source, next.Time
	}
	if t.source == nil || at.Source.Topic != t.source.Topic || at.Source.Partition != t.source.Partition {
		if own {
			t.elsewhere++
		}
		return nil
	}
	if !own && !t.rule.Sample.Timed {
		return nil
	}
	if next.Time > t.at {
		t.pass()
	}
	if own {
		t.count(next.Time)
	} else {
		next = &tick.Tick{Kind: tick.Heartbeat, Time: next.Time} // all that it does is close bars
	}
	_, err := t.engine.Push(next, at)
	return err
}

func (t *Trace) isOwn(symbol []byte) bool {
	const most = 12
	if len(t.seen) < most && !slices.Contains(t.seen, string(symbol)) {
		t.seen = append(t.seen, string(symbol))
		t.symbol = cmp.Or(t.symbol, t.seen[0])
	}
	return string(symbol) == t.symbol
}

func (t *Trace) count(time int64) {
	t.last = max(t.last, time)
	if !t.passed {
		t.ticks++
		if t.rule.Sample.Hours.Hides(time) {
			t.hidden++
		}
	}
}

// pass notes what was unconfirmed at the time.
func (t *Trace) pass() {
	if t.passed {
		return
	}
	t.passed = true
	for _, s := range t.scales {
		if p, ok := t.engine.Unconfirmed(t.symbol, s.sampling); ok {
			s.open = []series.Point{p}
		}
	}
}

func (t *Trace) scale(sampling series.Sampling) *scaleTrace {
	return t.scales[slices.IndexFunc(t.scales, func(s *scaleTrace) bool { return s.sampling == sampling })]
}

func (t *Trace) point(_ string, sampling series.Sampling, p series.Point, _ int64) {
	if t.passed {
		return
	}
	s := t.scale(sampling)
	s.count++
	s.points, s.newest = append(s.points[max(0, len(s.points)-t.rule.Patterns[0].Span()):], p), nil
	if t.at == End { // which is not yet known, so a match stays near for as long as it can be
		t.dropFar(s, p.Time)
	}
}

func (t *Trace) dropFar(s *scaleTrace, at int64) {
	if s.nearest != nil && !near(s.nearest, at) {
		s.nearest = nil
	}
}

// near reports whether a time lies between a match's last point and the decision
// about it, give or take a quarter of the match's duration.
func near(d *Decision, at int64) bool {
	first, last := d.Match.Points[0].Time, d.Match.Points[len(d.Match.Points)-1].Time
	slack := max(last/4-first/4, 0)
	return series.Add(last, -slack) <= at && (at <= series.Add(d.Match.Time, slack) || d.Outcome == engine.Waits)
}

func (t *Trace) decided(d *Decision) {
	s := t.scale(d.Scale)
	if d.Outcome == engine.Sent && !t.passed {
		t.before = d
	} else if d.Outcome == engine.Sent && t.after == nil {
		t.after = d
	}
	if t.at == End || near(d, t.at) {
		s.nearest = t.nearer(s.nearest, d)
	}
	if points := d.Match.Points; len(s.points) > 0 && samePoint(points[len(points)-1], s.points[len(s.points)-1]) {
		s.newest = t.nearer(s.newest, d)
	}
}

// nearer takes nil for none. Of two alerts it prefers the one nearer in time.
func (t *Trace) nearer(a, b *Decision) *Decision {
	switch {
	case a == nil || b == nil:
		return cmp.Or(a, b)
	case cmp.Or(cmp.Compare(t.distance(a), t.distance(b)), Nearer(a, b)) <= 0:
		return a
	default:
		return b
	}
}

// distance is the time to an alert, and the most for any other decision.
func (t *Trace) distance(d *Decision) uint64 {
	if d == nil || d.Outcome != engine.Sent {
		return math.MaxUint64
	}
	return uint64(max(t.at, d.Match.Time) - min(t.at, d.Match.Time))
}

// end is for when the input has ended.
func (t *Trace) end() error {
	switch seen := text.Printable(strings.Join(t.seen, ", ")); {
	case t.source == nil:
		return fmt.Errorf("the input has no tick of %s%s; it has %s", text.Excerpt(t.symbol), text.Suggest(t.symbol, t.seen), seen)
	case !t.named && len(t.seen) > 1:
		return fmt.Errorf("%w, such as %s", ErrSeveralSymbols, seen)
	}
	if t.at == End {
		t.at = t.last
		for _, s := range t.scales {
			t.dropFar(s, t.at)
		}
	}
	t.pass()
	t.follower.End()
	return nil
}
