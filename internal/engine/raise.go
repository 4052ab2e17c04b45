package engine

import (
	"cmp"
	"slices"

	"ctwatch/internal/alert"
	"ctwatch/internal/fit"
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
	rule     int32
	exact    bool
	count    uint64 // the window's count at the alert's last point
	time     int64
	id       alert.ID
	from, to int64 // the times of its first and last points
}

// raise turns the matches at a track's newest point into alerts. A rule gets
// its first match, by kind and then by pattern, whose condition holds.
func (e *Engine) raise(s *symbol, tr *track, matches []matchers.Match, t *tick.Tick) {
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
		e.match = rules.Match{Symbol: s.name, Kind: c.kind, At: int(c.at), Time: t.Time, Price: t.Price, Points: points}
		e.match.Fit = fit.Of(pattern, e.match.AppendPrices(e.prices[:0]))
		if !e.holds(r) {
			continue
		}
		settled = c.rule
		confirms, ok := tr.admits(r, c.rule, &e.match)
		if !ok || r.Sample.IsRange() && s.seenAtAnotherScale(tr, r, c.rule, &e.match, confirms != alert.ID{}) {
			continue
		}
		a := alert.Alert{
			Confirms: confirms, Rule: r.Name, Symbol: s.name, Kind: c.kind, At: int(c.at), Time: t.Time, TriggerPrice: t.Price, Fit: e.match.Fit,
			Severity: r.Severity, Labels: r.Labels, Pattern: pattern, Points: slices.Clone(points),
		}
		if r.Sample.IsRange() {
			a.Scale = tr.group.scale
		}
		e.offers = append(e.offers, offer{a, c.rule, tr})
	}
}

// offer is an alert that is sent unless another scale has a better one.
type offer struct {
	alert.Alert
	rule  int32
	track *track
}

// send gives each rule its best offer: by fit, then by scale.
func (e *Engine) send(s *symbol, at *tick.Position) {
	slices.SortFunc(e.offers, func(a, b offer) int {
		return cmp.Or(cmp.Compare(a.rule, b.rule), cmp.Compare(b.Fit, a.Fit), cmp.Compare(b.track.group.sampling.Amount, a.track.group.sampling.Amount))
	})
	for _, o := range slices.CompactFunc(e.offers, func(a, b offer) bool { return a.rule == b.rule }) {
		o.Position = *at
		o.ID = o.Identify()
		e.alerts = append(e.alerts, o.Alert)
		if !e.program.rules[o.rule].Every || e.program.rules[o.rule].Cooldown > 0 {
			o.track.remember(e.program, sent{o.rule, o.Kind == matchers.Exact, o.track.window.Count(), o.Time, o.ID, o.Points[0].Time, o.Points[len(o.Points)-1].Time})
		}
	}
	e.offers = e.offers[:0]
}

func (s *symbol) seenAtAnotherScale(own *track, r *rule, id int32, m *rules.Match, confirms bool) bool {
	from, to := m.Points[0].Time, m.Points[len(m.Points)-1].Time
	for k := range s.tracks {
		if i, found := s.tracks[k].findSent(id); found && &s.tracks[k] != own {
			p := &s.tracks[k].recent[i]
			if !r.Every && 2*(min(to, p.to)-max(from, p.from)) > max(to, p.to)-min(from, p.from) || !confirms && r.Cooldown > 0 && m.Time-p.time < int64(r.Cooldown) {
				return true
			}
		}
	}
	return false
}

func (e *Engine) holds(r *rule) bool {
	if r.Fit != nil && e.match.Fit < *r.Fit {
		return false
	}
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
			return r.Cooldown == 0 && !r.Sample.IsRange() && latest.count-s.count >= r.span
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
