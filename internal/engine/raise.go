package engine

import (
	"cmp"
	"slices"

	"ctwatch/internal/alert"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/tick"
)

// candidate is a match of a rule that selects the symbol.
type candidate struct {
	use
	kind matchers.Kind
	at   uint16
}

// sent is a rule's previous alert for a symbol, kept while it can hold back another.
type sent struct {
	rule  int32
	exact bool
	count uint64 // the window's count at the alert's last point
	time  int64
	id    alert.ID
}

// raise turns the matches at a track's newest point into alerts. A rule gets
// its first match, by kind and then by pattern, whose condition holds.
func (e *Engine) raise(s *symbol, tr *track, matches []matchers.Match, time int64, at *tick.Position) {
	e.candidates = e.candidates[:0]
	for _, m := range matches {
		for _, u := range tr.group.uses[m.Pattern] {
			if s.selection.has(&e.program.rules[u.rule]) {
				e.candidates = append(e.candidates, candidate{u, m.Kind, m.At})
			}
		}
	}
	slices.SortFunc(e.candidates, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(a.rule, b.rule), cmp.Compare(a.kind, b.kind), cmp.Compare(a.pattern, b.pattern))
	})
	settled := int32(-1)
	for _, c := range e.candidates {
		if c.rule == settled {
			continue
		}
		r := &e.program.rules[c.rule]
		pattern := r.Patterns[c.pattern].Values
		points := tr.window.AppendLast(e.match.Points[:0], c.kind.WindowLen(len(pattern)))
		e.match = rules.Match{Symbol: s.name, Kind: c.kind, At: int(c.at), Time: time, Points: points}
		if !e.holds(r) {
			continue
		}
		settled = c.rule
		confirms, ok := tr.admits(r, c.rule, &e.match)
		if !ok {
			continue
		}
		a := alert.Alert{
			Confirms: confirms, Rule: r.Name, Symbol: s.name, Kind: c.kind, At: int(c.at), Time: time,
			Severity: r.Severity, Labels: r.Labels, Pattern: pattern, Points: slices.Clone(points), Position: *at,
		}
		a.ID = a.Identify()
		e.alerts = append(e.alerts, a)
		if !r.Every || r.Cooldown > 0 {
			tr.remember(e.program, sent{c.rule, c.kind == matchers.Exact, tr.window.Count(), time, a.ID})
		}
	}
}

func (e *Engine) holds(r *rule) bool {
	if r.Where == nil {
		return true
	}
	ok, err := r.Where.Holds(&e.match)
	if err != nil {
		e.stats.ConditionErrors++
	}
	return ok && err == nil
}

func (tr *track) findSent(rule int32) (int, bool) {
	return slices.BinarySearchFunc(tr.recent, rule, func(s sent, rule int32) int { return cmp.Compare(s.rule, rule) })
}

// admits applies repeat and cooldown to a match at the newest point.
func (tr *track) admits(r *rule, id int32, m *rules.Match) (confirms alert.ID, ok bool) {
	i, found := tr.findSent(id)
	if !found {
		return alert.ID{}, true
	}
	previous := &tr.recent[i]
	if !r.Every && tr.window.Count()-previous.count+1 < uint64(len(m.Points)) {
		return previous.id, m.Kind == matchers.Exact && !previous.exact
	}
	return alert.ID{}, r.Cooldown == 0 || m.Time >= previous.time && uint64(m.Time-previous.time) >= uint64(r.Cooldown)
}

// remember records an alert, and drops the records that no window can overlap
// any more. One with a cooldown stays, since a symbol's time may run backwards.
func (tr *track) remember(p *Program, latest sent) {
	if len(tr.recent) == cap(tr.recent) {
		tr.recent = slices.DeleteFunc(tr.recent, func(s sent) bool {
			r := &p.rules[s.rule]
			return r.Cooldown == 0 && latest.count-s.count >= r.span
		})
	}
	tr.keep(latest)
}

func (tr *track) keep(latest sent) {
	if i, found := tr.findSent(latest.rule); found {
		tr.recent[i] = latest
	} else {
		tr.recent = slices.Insert(tr.recent, i, latest)
	}
}
