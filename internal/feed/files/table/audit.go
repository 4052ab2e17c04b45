package table

import (
	"bytes"
	"fmt"
	"hash/maphash"
	"math"
	"slices"

	"ctwatch/internal/feed"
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
	paid       bool    // the row lists a dividend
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
	if last := &d.details[len(d.details)-1]; s.adjusted != nil {
		last.adjusted, last.paid = d.optionalPrice(s.adjusted), d.optionalPrice(s.dividend) > 0
	}
}

// Instruments is what tables that are read together have to agree on.
type Instruments struct {
	decided, joins bool // whether qualifiers go into the symbols
	listings       map[string]*listing
}

// listing is the series or venue in which a symbol has last been seen.
type listing struct {
	name             []byte // the first, where the symbol is joined
	before, now      uint64 // qualifiers: those that it has left, and those that it has
	left             int64  // when it left them
	from, to, latest int64  // the times of its rows since then, within one table
	price            float64
	table            *Layout
	several          bool // the symbol has had two at once
}

// follow notes a row, and returns nil past the limit. A stock that moves from one
// series or venue to another is one instrument. There are several if they have rows
// of the same times, or within a day take turns or have quite different prices.
func (in *Instruments) follow(symbol []byte, t *tick.Tick, qualifiers uint64, table *Layout) *listing {
	s := in.listings[string(symbol)]
	sameDay := func(other int64) bool { return max(t.Time-other, other-t.Time) < feed.NextDay }
	switch {
	case s == nil && len(in.listings) == maxAudited:
		return nil
	case s == nil:
		s = &listing{before: qualifiers, now: qualifiers}
		in.listings[string(symbol)] = s
	case qualifiers != s.now:
		s.several = s.several || table.hasContracts || t.Time >= s.from && t.Time <= s.to ||
			qualifiers == s.before && sameDay(s.left) || sameDay(s.latest) && t.Kind == tick.Trade && relativeMove(s.price, t.Price) > otherPrice
		s.before, s.now, s.left, s.table = s.now, qualifiers, s.latest, nil
	}
	if s.table != table {
		s.table, s.from, s.to = table, t.Time, t.Time
	}
	s.from, s.to, s.latest, s.price = min(s.from, t.Time), max(s.to, t.Time), t.Time, t.Price
	return s
}

// Audit follows each symbol through the rows of a table, in their order.
type Audit struct {
	layout      *Layout
	instruments *Instruments
	closes      map[string]closes
	gaps        int
	example     string
}

type closes struct {
	Detail
	time int64
	raw  float64
}

// NewAudit returns nil for a layout that leaves nothing to check.
func (l *Layout) NewAudit() *Audit {
	if !l.audited {
		return nil
	}
	return &Audit{layout: l, instruments: l.options.Instruments, closes: map[string]closes{}}
}

// Check returns how many of the ticks pass, and why the next does not.
func (a *Audit) Check(ticks []tick.Tick, details []Detail) (int, error) {
	l := a.layout
	if a.instruments.listings == nil {
		a.instruments.listings = map[string]*listing{}
	}
	for i, detail := range details {
		t := &ticks[i]
		if l.mayMove != nil {
			a.keepName(t, ticks[i+1:])
		} else if l.qualifiers != nil {
			if s := a.instruments.follow(t.Symbol, t, detail.qualifiers, l); s != nil && s.several {
				return i, fmt.Errorf("%s stands for several instruments, which differ in %s; %s", text.Excerpt(t.Symbol), l.qualifiers, l.adviseOn(l.qualifiers))
			}
		}
		if detail.adjusted > 0 && t.Price > 0 {
			a.followClose(t, detail)
		}
	}
	return len(ticks), nil
}

// shareSeries are the series between which India's National Stock Exchange moves
// a share. Its others hold bonds, warrants and block deals.
var shareSeries = []string{":EQ", ":BE", ":BZ", ":SM", ":ST", ":SZ"}

// keepName lets a stock that moves keep the series or venue that it first had in its
// symbol. A move to another venue takes a night, keeps the price, and is for good.
func (a *Audit) keepName(t *tick.Tick, later []tick.Tick) {
	cut, isVenue := bytes.LastIndexByte(t.Symbol, ':'), a.layout.mayMove.titled == venueQualifier
	if cut < 0 || !isVenue && !slices.Contains(shareSeries, string(t.Symbol[cut:])) {
		return
	}
	stock, place := t.Symbol[:cut], maphash.Bytes(qualifierSeed, t.Symbol)
	if s := a.instruments.listings[string(stock)]; isVenue && s != nil && !s.several && s.now != place {
		s.several = t.Time-s.latest < feed.NextDay || relativeMove(s.price, t.Price) > otherPrice ||
			slices.ContainsFunc(later, func(next tick.Tick) bool { return maphash.Bytes(qualifierSeed, next.Symbol) == s.now })
	}
	if s := a.instruments.follow(stock, t, place, a.layout); s != nil && !s.several && s.name != nil {
		t.Symbol = s.name
	} else if s != nil && s.name == nil {
		s.name = bytes.Clone(t.Symbol)
	}
}

func (a *Audit) followClose(t *tick.Tick, detail Detail) {
	// Usual dividends are smaller than the first of these, and the smallest usual
	// split, 11 for 10, is larger. Hardly a dividend reaches the second.
	const leastGap, surelySplit = 0.08, 0.3
	from, seen := a.closes[string(t.Symbol)]
	to := closes{detail, t.Time, t.Price}
	if seen || len(a.closes) < maxAudited {
		a.closes[string(t.Symbol)] = to
	}
	if to.time < from.time {
		from, to = to, from
	}
	move, adjustedMove := to.raw/from.raw, to.adjusted/from.adjusted
	gap, cause := relativeMove(move, adjustedMove), "a split or a large dividend"
	switch {
	case !seen || gap < leastGap || relativeMove(move, 1) < relativeMove(adjustedMove, 1):
		return
	case to.paid:
		cause = "a large dividend"
	case gap > surelySplit || move > adjustedMove:
		cause = "a split"
	}
	if a.gaps++; a.gaps == 1 {
		a.example = fmt.Sprintf("%s: %s moves by %+.0f%% at %s where its adjusted close moves by %+.0f%%",
			cause, t.Symbol, math.Round(100*(move-1)), text.AppendTime(nil, to.time), math.Round(100*(adjustedMove-1)))
	}
}

// Notes warns of the splits and large dividends that were found.
func (a *Audit) Notes() []string {
	if a.gaps == 0 {
		return nil
	}
	adjusted, advice := a.layout.choice, ""
	if s := adjusted.series[0]; len(adjusted.series) == 1 {
		adjusted.series = []series{{price: s.adjusted, size: s.size}}
		advice = fmt.Sprintf(", and --columns %s reads %s instead", adjusted.list(), s.adjusted)
	}
	return []string{fmt.Sprintf("the adjusted close reveals %s (%s in all); the close is kept%s", a.example, text.Count(a.gaps, "such gap"), advice)}
}
