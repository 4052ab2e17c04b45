package engine

import (
	"cmp"
	"slices"

	"ctwatch/internal/alert"
	"ctwatch/internal/matchers"
	"ctwatch/internal/series"
)

// sent is a rule's latest alert for a symbol at one scale, kept while it can
// hold back another.
type sent struct {
	rule  int32
	scale uint8
	exact bool
	count uint64 // the window's count at the alert's last point
	time  int64
	span  span
	id    alert.ID
}

// span is the time from a match's first point to its last.
type span struct{ from, to int64 }

func spanOf(points []series.Point) span { return span{points[0].Time, points[len(points)-1].Time} }

func (m *found) span() span { return spanOf(m.Points) }

// length is never negative, though a symbol's time may run backwards.
func (s span) length() uint64 { return uint64(max(s.to, s.from) - s.from) }

// sameOccurrence reports whether two spans overlap by more than half of their
// union. Equal ones do, even where all their ticks have one timestamp.
func (s span) sameOccurrence(other span) bool {
	shared, union := span{max(s.from, other.from), min(s.to, other.to)}, span{min(s.from, other.from), max(s.to, other.to)}
	return shared.length() > union.length()/2 || s == other
}

// sentBy returns the place of a rule's records among the symbol's.
func (s *symbol) sentBy(rule int32) (from, to int) {
	from, _ = slices.BinarySearchFunc(s.recent, rule, func(s sent, rule int32) int { return cmp.Compare(s.rule, rule) })
	for to = from; to < len(s.recent) && s.recent[to].rule == rule; {
		to++
	}
	return from, to
}

// admits applies repeat and cooldown to a match that would be sent at a time.
func (s *symbol) admits(r *rule, m *found, now int64) (_ Outcome, confirms alert.ID) {
	from, to := s.sentBy(m.rule)
	if from == to {
		return Sent, confirms
	}
	for i := from; i < to && !r.Every; i++ {
		switch previous := &s.recent[i]; {
		case previous.scale != m.scale:
			if previous.span.sameOccurrence(m.span()) {
				return SeenAtAnotherScale, alert.ID{}
			}
		case m.count-previous.count+1 >= uint64(len(m.Points)):
		case m.Kind == matchers.Exact && !previous.exact:
			confirms = previous.id
		default:
			return Repeats, alert.ID{}
		}
	}
	latest := s.recent[to-1].time
	if r.Cooldown > 0 && confirms == (alert.ID{}) && (now < latest || uint64(now-latest) < uint64(r.Cooldown)) {
		return CoolingDown, confirms
	}
	return Sent, confirms
}

// remember records an alert. Each time the records double, it drops those that
// are spent: by their number, so that a restored engine drops the same ones.
func (s *symbol) remember(p *Program, latest sent) {
	if n := len(s.recent); n > 0 && n&(n-1) == 0 {
		s.recent = slices.DeleteFunc(s.recent, func(old sent) bool { return s.spent(&p.rules[old.rule], &old) })
	}
	s.keep(latest)
}

func (s *symbol) keep(latest sent) {
	from, to := s.sentBy(latest.rule)
	if i := slices.IndexFunc(s.recent[from:to], func(old sent) bool { return old.scale == latest.scale }); i >= 0 {
		copy(s.recent[from+i:to], s.recent[from+i+1:to])
		s.recent[to-1] = latest
	} else {
		s.recent = slices.Insert(s.recent, to, latest)
	}
}

// spent reports whether an alert can hold back no other. One with a cooldown
// never is, since a symbol's time may run backwards.
func (s *symbol) spent(r *rule, old *sent) bool {
	if r.Cooldown > 0 || s.track(r.scales[old.scale].key).window.Count()-old.count < r.span || r.Breakout != nil && s.context.watch.has(old.rule) {
		return false
	}
	if len(r.scales) == 1 {
		return true
	}
	// Another scale can see the same occurrence only in a window that ends
	// near it. Once the symbol's time has moved on, that takes a high or low
	// which is still unconfirmed.
	near := span{old.span.from, series.Add(old.span.to, int64(min(old.span.length(), series.Never/2)*2))}
	if s.screen.Latest <= near.to {
		return false
	}
	s.drainBands()
	return !slices.ContainsFunc(r.scales, func(g *group) bool {
		tr := s.track(g.key)
		if g.layout.Swings { // any candle after the last point may yet be one
			return tr.window.Len() == 0 || tr.window.NewestTime() <= near.to
		}
		return tr.sampler.Unconfirmed(near.from, near.to)
	})
}
