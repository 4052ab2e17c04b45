package table

import (
	"fmt"
	"hash/maphash"
	"math"

	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// maxAudited is how many symbols are checked for splits and for their qualifiers.
const maxAudited = 1 << 18

// Detail is what else a tick's row says. Rows are decoded in parallel, so what
// takes several rows to see is left to an Audit.
type Detail struct {
	qualifiers uint64  // a hash
	adjusted   float64 // the adjusted close, or 0
}

var qualifierSeed = maphash.MakeSeed()

// Details has one for each of the last Ticks, unless the layout has no Audit.
func (d *Decoder) Details() []Detail { return d.details }

// addDetail is for the ticks just added, the last of which is the close.
func (d *Decoder) addDetail(s *series) {
	var detail Detail
	for _, c := range d.layout.qualifiers {
		detail.qualifiers = 31*detail.qualifiers + maphash.Bytes(qualifierSeed, qualifierIn(&d.row, c))
	}
	for len(d.details) < len(d.ticks) {
		d.details = append(d.details, detail)
	}
	if s.adjusted != nil {
		d.details[len(d.details)-1].adjusted, _ = d.prices.Price(d.row.cell(s.adjusted.index))
	}
}

// Instruments is what tables that are read together have to agree on.
type Instruments struct {
	decided, joins bool              // whether qualifiers go into the symbols
	qualifiers     map[string]uint64 // of each symbol, if they do not
}

// Audit follows each symbol through the rows of a table, in their order.
type Audit struct {
	layout  *Layout
	closes  map[string]*closes
	splits  int
	example string
}

type closes struct {
	time          int64
	raw, adjusted float64
}

// NewAudit returns nil for a layout that leaves nothing to check.
func (l *Layout) NewAudit() *Audit {
	if !l.audited {
		return nil
	}
	if l.options.Instruments.qualifiers == nil {
		l.options.Instruments.qualifiers = map[string]uint64{}
	}
	return &Audit{layout: l, closes: map[string]*closes{}}
}

// Check returns how many of the ticks pass, and why the next does not.
func (a *Audit) Check(ticks []tick.Tick, details []Detail) (int, error) {
	l := a.layout
	known := l.options.Instruments.qualifiers
	for i, detail := range details {
		t := &ticks[i]
		if detail.adjusted > 0 && t.Price > 0 {
			a.followClose(t, detail.adjusted)
		}
		if l.qualifiers == nil || i > 0 && detail.qualifiers == details[i-1].qualifiers && string(t.Symbol) == string(ticks[i-1].Symbol) {
			continue
		}
		if qualifiers, seen := known[string(t.Symbol)]; !seen && len(known) < maxAudited {
			known[string(t.Symbol)] = detail.qualifiers
		} else if seen && qualifiers != detail.qualifiers {
			return i, fmt.Errorf("%s stands for several instruments, which differ in %s; %s", text.Excerpt(t.Symbol), l.qualifiers, l.adviseOn(l.qualifiers))
		}
	}
	return len(ticks), nil
}

func (a *Audit) followClose(t *tick.Tick, adjusted float64) {
	// Dividends are smaller than this, and the smallest usual split, 11 for 10, is larger.
	const leastGap = 0.08
	now := closes{t.Time, t.Price, adjusted}
	last := a.closes[string(t.Symbol)]
	if last == nil {
		if len(a.closes) < maxAudited {
			a.closes[string(t.Symbol)] = new(now)
		}
		return
	}
	from, to := *last, now
	*last = now
	if to.time < from.time {
		from, to = to, from
	}
	move, adjustedMove := to.raw/from.raw, to.adjusted/from.adjusted
	if relativeMove(move, adjustedMove) < leastGap || relativeMove(move, 1) < relativeMove(adjustedMove, 1) {
		return
	}
	a.splits++
	if a.splits == 1 {
		a.example = fmt.Sprintf("%s moves by %+.0f%% at %s where its adjusted close moves by %+.0f%%",
			t.Symbol, math.Round(100*(move-1)), text.AppendTime(nil, to.time), math.Round(100*(adjustedMove-1)))
	}
}

// Notes warns of the splits that were found.
func (a *Audit) Notes() []string {
	if a.splits == 0 {
		return nil
	}
	adjusted, advice := a.layout.choice, ""
	if s := adjusted.series[0]; len(adjusted.series) == 1 {
		adjusted.series = []series{{price: s.adjusted, size: s.size}}
		advice = fmt.Sprintf(", and --columns %s reads %s instead", adjusted.list(), s.adjusted)
	}
	return []string{fmt.Sprintf("the adjusted close reveals %s: %s; the close is kept%s", text.Count(a.splits, "split"), a.example, advice)}
}
