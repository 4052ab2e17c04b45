package explain

import (
	"errors"
	"fmt"
	"slices"
	"time"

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
	Sample    string             `json:"sample"`
	Count     int                `json:"points_so_far"`
	Points    []Point            `json:"points"`
	Step      string             `json:"step"`
	Reason    string             `json:"reason"`
	Kind      string             `json:"kind,omitempty"`
	Fit       *float64           `json:"fit,omitempty"`
	Known     time.Time          `json:"known,omitzero"`
	Decided   time.Time          `json:"decided,omitzero"`
	Levels    map[string]float64 `json:"levels,omitempty"`
	Direction string             `json:"direction,omitempty"` // in which the match broke out
	False     []string           `json:"false_clauses,omitempty"`
	// Candle is the number of the candle whose close decided, as those of the points count.
	Candle *int64 `json:"candle,omitempty"`
	// Pending are the swings that were not confirmed by then, but for those among Points.
	Pending []Point `json:"unconfirmed_swings,omitempty"`

	scale series.Sampling
	rank  rank
}

// Point is one point of a finding.
type Point struct {
	Time        time.Time `json:"time"`
	Price       float64   `json:"price"`
	Unconfirmed bool      `json:"unconfirmed,omitempty"` // at the time asked about
	*Swing                // on candles
}

// Swing is what a point on candles has beside its time and price.
type Swing struct {
	Candle int64 `json:"candle"` // counted from that of the finding's first point
	Stood  int   `json:"stood"`  // how many candles in a row before it fall short of it
	// Needs is how many candles had still to close, the open one included, to confirm it.
	Needs int `json:"candles_to_confirm,omitempty"`
}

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
	switch hours := t.rule.Sample.Hours; {
	case m.Step == "sent":
	case t.hidden == t.ticks:
		m.Step, m.Reason = "hours", fmt.Sprintf("every tick up to then is outside the rule's hours, %s %s", hours, t.rule.Source.Zone)
	case hours.Hides(t.at):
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

func nearerFinding(a, b Finding) int { return a.rank.compare(b.rank) }

func (t *Trace) notes(m *Moment) (notes []string) {
	if t.hidden > 0 {
		notes = append(notes, fmt.Sprintf("The rule's hours hid %d of the %s up to then.", t.hidden, text.Count(t.ticks, "tick")))
	}
	if t.last < t.at {
		notes = append(notes, "The symbol's ticks end at "+stamp(m.time(t.last))+".")
	}
	if by := t.rule.Sample; by.Method == series.Candles && !by.Timed && t.last <= t.at {
		notes = append(notes, "The last candle is still open: it can confirm a swing or break out only once a later tick closes it.")
	}
	if n := t.engine.Stats().Late; n > 0 {
		notes = append(notes, "Left out of bars for coming late: "+text.Count(n, "tick")+".")
	}
	if t.elsewhere > 0 {
		notes = append(notes, fmt.Sprintf("This is %s. Other partitions, which are matched apart, have %s of the symbol.", t.source, text.Count(t.elsewhere, "tick")))
	}
	return notes
}
