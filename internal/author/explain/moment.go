package explain

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"ctwatch/internal/engine"
	"ctwatch/internal/matchers"
	"ctwatch/internal/series"
	"ctwatch/internal/text"
)

// ErrSeveralSymbols is the error of a trace that needed to be given a symbol.
var ErrSeveralSymbols = errors.New("the input has several symbols")

// Moment says why a rule did or did not fire for a symbol at a time.
type Moment struct {
	Rule   string    `json:"rule"`
	Symbol string    `json:"symbol"`
	At     time.Time `json:"at"`
	// Step and Reason are those of the first finding, unless the rule could not
	// see the symbol then.
	Step     string    `json:"step"`
	Reason   string    `json:"reason"`
	Notes    []string  `json:"notes,omitempty"`
	Previous time.Time `json:"previous_alert,omitzero"` // at the time or before
	Next     time.Time `json:"next_alert,omitzero"`
	Findings []Finding `json:"findings,omitempty"` // one for each scale, the nearest to an alert first
}

// Finding is the match or the window of one scale that came nearest to an alert.
type Finding struct {
	Sample  string             `json:"sample"`
	Count   int                `json:"points_so_far"`
	Points  []Point            `json:"points"`
	Step    string             `json:"step"`
	Reason  string             `json:"reason"`
	Kind    string             `json:"kind,omitempty"`
	Fit     *float64           `json:"fit,omitempty"`
	Known   time.Time          `json:"known,omitzero"`
	Decided time.Time          `json:"decided,omitzero"`
	Levels  map[string]float64 `json:"levels,omitempty"`

	scale    series.Sampling
	progress float64 // see Decision.progress
	distance uint64  // see Trace.distance
}

// Point is one point of a finding.
type Point struct {
	Time        time.Time `json:"time"`
	Price       float64   `json:"price"`
	Unconfirmed bool      `json:"unconfirmed,omitempty"` // at the time asked about
}

// The progress of findings that the engine has taken no step about.
const (
	decidedLongAgo = -3
	tooFewPoints   = -2
	noMatch        = -1
	unconfirmed    = float64(engine.Waits) - 0.5 // it lacks nothing else
)

// Moment ends the trace, and gives its times in a zone.
func (t *Trace) Moment(zone *time.Location) (*Moment, error) {
	if err := t.end(); err != nil {
		return nil, err
	}
	m := &Moment{Rule: t.rule.Name, Symbol: t.symbol, At: time.Unix(0, t.at).In(zone)}
	switch {
	case !t.rule.Symbols.Selects(t.symbol):
		m.Step, m.Reason = "symbols", "the rule's symbols do not select "+t.symbol
		return m, nil
	case t.ticks == 0:
		m.Step, m.Reason = "ticks", "its first tick comes only at "+stamp(m.time(t.first))
		return m, nil
	}
	for _, s := range slices.Backward(t.scales) {
		m.Findings = append(m.Findings, t.finding(m, s))
	}
	slices.SortStableFunc(m.Findings, nearerFinding)
	m.Step, m.Reason = m.Findings[0].Step, m.Findings[0].Reason
	if hours := t.rule.Sample.Hours; hours.Hides(t.at) && m.Step != "sent" {
		m.Step, m.Reason = "hours", fmt.Sprintf("that time is outside the rule's hours, %s %s", hours, t.rule.Source.Zone)
	}
	if t.before != nil {
		m.Previous = m.time(t.before.Match.Time)
	}
	if t.after != nil {
		m.Next = m.time(t.after.Match.Time)
	}
	m.Notes = t.notes(m)
	return m, nil
}

func (m *Moment) time(nanoseconds int64) time.Time {
	return time.Unix(0, nanoseconds).In(m.At.Location())
}

func nearerFinding(a, b Finding) int {
	order := cmp.Or(cmp.Compare(a.distance, b.distance), cmp.Compare(b.progress, a.progress))
	if order != 0 || a.Fit == nil {
		return cmp.Or(order, cmp.Compare(b.Count, a.Count))
	}
	return cmp.Compare(*b.Fit, *a.Fit)
}

func (t *Trace) notes(m *Moment) (notes []string) {
	if t.hidden > 0 {
		notes = append(notes, fmt.Sprintf("The rule's hours hid %d of the %s up to then.", t.hidden, text.Count(t.ticks, "tick")))
	}
	if t.last < t.at {
		notes = append(notes, "The symbol's ticks end at "+stamp(m.time(t.last))+".")
	}
	if n := t.engine.Stats().Late; n > 0 {
		notes = append(notes, "Left out of bars for coming late: "+text.Count(n, "tick")+".")
	}
	if t.elsewhere > 0 {
		notes = append(notes, fmt.Sprintf("This is %s. Other partitions, which are matched apart, have %s of the symbol.", t.source, text.Count(t.elsewhere, "tick")))
	}
	return notes
}

// finding chooses among the scale's matches near the time, and its windows then.
func (t *Trace) finding(m *Moment, s *scaleTrace) Finding {
	all := []Finding{t.window(m, s, s.points, false)}
	if len(s.open) > 0 {
		all = append(all, t.window(m, s, slices.Concat(s.points, s.open), true))
	}
	if s.sampling.Method == series.Pivots && len(s.points) > 0 { // only every other window can match
		all = append(all, t.window(m, s, s.points[:len(s.points)-1], false))
	}
	if d := cmp.Or(s.nearest, s.newest); d != nil {
		all = append(all, t.match(m, s, d))
	}
	return slices.MinFunc(all, nearerFinding)
}

func (t *Trace) newFinding(m *Moment, s *scaleTrace, points []series.Point) Finding {
	f := Finding{Sample: s.sampling.String(), Count: s.count, Points: []Point{}, scale: s.sampling, distance: t.distance(nil)}
	for _, p := range points {
		f.Points = append(f.Points, Point{Time: m.time(p.Time), Price: p.Price})
	}
	return f
}

func (t *Trace) match(m *Moment, s *scaleTrace, d *Decision) Finding {
	f := t.newFinding(m, s, d.Match.Points)
	f.Step, f.Reason = d.describe()
	f.Kind, f.Fit, f.Known, f.progress, f.distance = d.Match.Kind.String(), &d.Match.Fit, m.time(d.Known), d.progress(), t.distance(d)
	if d.Outcome != engine.Waits {
		f.Decided = m.time(d.Match.Time)
	}
	if d.Outcome > engine.ConditionFalse || d.Waited {
		f.Levels = levels(t.rule, d.Match)
	}
	for i, p := range d.Match.Points {
		f.Points[i].Unconfirmed = d.Known > t.at && (len(s.points) == 0 || p.Time > s.points[len(s.points)-1].Time)
	}
	return f
}

// window judges the end of some points, of which the last may be open.
func (t *Trace) window(m *Moment, s *scaleTrace, points []series.Point, open bool) Finding {
	e, n := compare(t.rule, t.symbol, points), len(t.rule.Patterns[0].Values)
	kind, matches := matchers.ParseKind(e.Alert)
	if !matches {
		kind = matchers.Exact
	}
	f := t.newFinding(m, s, points[max(0, len(points)-kind.WindowLen(n)):])
	if open {
		f.Points[len(f.Points)-1].Unconfirmed = true
	}
	f.Fit = e.Verdicts[kind].Fit
	switch allowed := slices.ContainsFunc(e.Verdicts, func(v Verdict) bool { return v.Matches && v.Allowed }); {
	case open && matches:
		f.Step, f.Reason, f.progress = "unconfirmed", "the points match, but the last is not confirmed: "+s.sampling.Delay(), unconfirmed
	case allowed && !open: // the engine has decided about it, with more to go on
		f.Fit, f.progress = nil, decidedLongAgo
	case len(points) < n:
		f.Step, f.progress = "points", tooFewPoints
		f.Reason = fmt.Sprintf("there are too few points, %d of %d", s.count, n)
	case allowed:
		f.Step, f.Reason, f.progress = "unconfirmed", "the last point is not confirmed, and if it were, "+e.miss(), noMatch
	default:
		f.Step, f.Reason, f.progress = "pattern", e.whyNot(kind, e.window(kind))+", so "+e.miss(), noMatch
	}
	return f
}
