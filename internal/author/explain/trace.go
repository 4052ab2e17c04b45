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

// keptDecisions is how many of a scale's best decisions a trace is sure to keep.
const keptDecisions = 64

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
	latest      series.Point // its last trade by the time
	// The rule's alerts on either side of the time.
	before, after *Decision
}

// scaleTrace is what is kept of one scale.
type scaleTrace struct {
	sampling series.Sampling
	count    int
	known    run // the last of the points known by the time
	// open has a window for each point that was not confirmed by then, and ends with it.
	open []supposition
	// decisions are those near the time, and those that end at the last known point.
	decisions []*Decision
}

// run is points that follow each other. On candles each has a swing, and age counts the
// candles from the last one's until it is known.
type run struct {
	points []series.Point
	swings []series.Swing
	age    int64
}

// with returns a new run that has one more point.
func (w run) with(p series.Point, swing *series.Swing) run {
	next := run{points: append(slices.Clip(w.points), p)}
	if swing != nil {
		next.swings = append(slices.Clip(w.swings), *swing)
	}
	return next
}

// last returns the run's last n points, or all if it has fewer.
func (w run) last(n int) run {
	from := max(0, len(w.points)-n)
	w.points, w.swings = w.points[from:], w.swings[min(from, len(w.swings)):]
	return w
}

// supposition is what the engine would make of a window, were its last point confirmed.
type supposition struct {
	*Explanation
	candles int // that must close first, on candles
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
		t.count(next)
	} else {
		next = &tick.Tick{Kind: tick.Heartbeat, Time: next.Time} // all that it does is close bars
	}
	_, err := t.follower.Push(next, at)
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

func (t *Trace) count(own *tick.Tick) {
	t.last = max(t.last, own.Time)
	if t.passed {
		return
	}
	t.ticks++
	if t.rule.Sample.Hours.Hides(own.Time) {
		t.hidden++
	} else if own.Kind == tick.Trade {
		t.latest = series.Point{Time: own.Time, Price: own.Price}
	}
}

// pass notes what was unconfirmed at the time.
func (t *Trace) pass() {
	if t.passed {
		return
	}
	t.passed = true
	for _, s := range t.scales {
		w := s.known
		suppose := func(candles int) {
			s.open = append(s.open, supposition{t.judge(s.sampling).compare(w), candles})
		}
		if s.sampling.Method == series.Candles {
			for _, next := range t.engine.UnconfirmedSwings(t.symbol, s.sampling) {
				w = w.with(next.Point, &next.Swing)
				w.age = next.Age
				suppose(next.Candles)
			}
		} else if p, ok := t.engine.Unconfirmed(t.symbol, s.sampling); ok {
			w = w.with(p, nil)
			suppose(0)
		}
	}
}

// judge asks the engine, as it stands, about the symbol's matches at one scale.
func (t *Trace) judge(scale series.Sampling) *judge {
	return &judge{rule: t.rule, engine: t.engine, scale: scale, symbol: t.symbol, now: t.latest}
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
	var swing *series.Swing
	if sampling.Method == series.Candles {
		swing = new(t.engine.NewestSwing(t.symbol, sampling))
	}
	s.known = s.known.last(2*t.rule.Span()).with(p, swing) // enough to number the swings from an earlier match on
}

func (t *Trace) decided(d *Decision) {
	if d.Outcome == engine.Sent && !t.passed {
		t.before = d
	} else if d.Outcome == engine.Sent && t.after == nil {
		t.after = d
	}
	// While the end of the input is not known, the latest tick stands for it.
	s, at := t.scale(d.Scale), t.at
	if at == End {
		at = t.last
	}
	s.decisions = slices.DeleteFunc(append(s.decisions, d), func(d *Decision) bool {
		return !d.near(at) && !s.known.endsAs(d)
	})
	// Ticks that share one time could make them many.
	if len(s.decisions) > 2*keptDecisions {
		slices.Reverse(s.decisions)
		slices.SortStableFunc(s.decisions, func(a, b *Decision) int { return a.rankAt(at).compare(b.rankAt(at)) })
		s.decisions = slices.Clip(s.decisions[:keptDecisions])
	}
}

// endsAs reports whether a decision's match ends at the run's last point.
func (w run) endsAs(d *Decision) bool {
	return len(w.points) > 0 && samePoint(d.Match.Points[len(d.Match.Points)-1], w.points[len(w.points)-1])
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
	}
	t.pass()
	t.follower.End()
	return nil
}
