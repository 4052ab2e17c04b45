package feed

import (
	"bytes"
	"slices"

	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// followsConditions reports whether some of the form's trades move no price for
// what they are marked with.
func (f *form) followsConditions() bool {
	return slices.ContainsFunc(f.tests, func(t test) bool { return t.role >= volumeRole })
}

// withoutConditions returns a form of a preset under which every trade counts.
func (f *form) withoutConditions() *form {
	plain := *f
	plain.tests = slices.DeleteFunc(slices.Clone(f.tests), func(t test) bool { return t.role != filterRole })
	return &plain
}

// FollowsConditions reports whether some trades may be marked as moving no price.
func (f *Format) FollowsConditions() bool {
	return slices.ContainsFunc(f.forms, (*form).followsConditions) ||
		slices.ContainsFunc(f.topics, func(t TopicFormat) bool { return t.Format.FollowsConditions() })
}

// ApplyPolygonConditions treats a trade as the polygon preset would one with
// these codes, which are written as in "12,37". It reports whether the trade counts.
func ApplyPolygonConditions(t *tick.Tick, codes []byte) bool {
	isOddLot := false
	for code := range bytes.FieldsFuncSeq(codes, func(r rune) bool { return r < '0' || r > '9' }) {
		tests := presets()["polygon"].forms[0].tests
		switch i := slices.IndexFunc(tests, func(t test) bool { return t.equals(code) }); {
		case i < 0:
		case tests[i].role == exceptRole:
			return false
		case tests[i].role == volumeRole:
			t.Kind, t.Price = tick.VolumeOnly, 0
		case tests[i].role == oddLotRole:
			isOddLot = true
		}
	}
	if isOddLot && t.Kind == tick.Trade {
		t.Kind, t.Form = tick.VolumeOnly, tick.OddLot
	}
	return true
}

// maxPrinted is how many symbols Prints follows. Beyond them, odd lots move no price.
const maxPrinted = 1 << 18

// Prints follows each symbol's trades where conditions decide which have a price.
// The zero value is ready for use.
type Prints struct {
	symbols map[string]*symbolPrints
}

type symbolPrints struct {
	roundLot int64 // the time of the last
	priced   bool
	unpriced int // prints before the first price
}

// Settle decides which odd lots move the price, and returns how many do.
func (p *Prints) Settle(ticks []tick.Tick) (priced uint64) {
	for i := range ticks {
		t := &ticks[i]
		if s, kind := p.see(t), t.Kind; s != nil {
			if t.SettleOddLot(&s.roundLot); t.Kind != kind {
				priced++
			}
		}
	}
	return priced
}

// Watch is for a live feed, whose odd lots the engine settles. It returns a
// warning when a symbol has had many prints and no price, or else "".
func (p *Prints) Watch(t *tick.Tick) string {
	const many = 100
	if s := p.see(t); s != nil && !s.priced && s.unpriced == many {
		return unpricedWarning(text.Excerpt(t.Symbol))
	}
	return ""
}

func (p *Prints) see(t *tick.Tick) *symbolPrints {
	s := p.symbols[string(t.Symbol)]
	if t.Kind == tick.Heartbeat || s == nil && len(p.symbols) == maxPrinted {
		return nil
	}
	if p.symbols == nil {
		p.symbols = map[string]*symbolPrints{}
	}
	if s == nil {
		s = &symbolPrints{}
		p.symbols[string(t.Symbol)] = s
	}
	// An odd lot either has a price or follows a round lot.
	s.priced = s.priced || t.Kind == tick.Trade || t.Form == tick.OddLot
	if !s.priced {
		s.unpriced++
	}
	return s
}

// Notes names the symbols that have had prints and no price, if there are any.
func (p *Prints) Notes() []string {
	const listed = 20
	var names []string
	for name, s := range p.symbols {
		if !s.priced {
			names = append(names, text.Excerpt(name))
		}
	}
	if names == nil {
		return nil
	}
	slices.Sort(names)
	return []string{unpricedWarning(text.FirstFew(names, listed))}
}

func unpricedWarning(symbols string) string {
	return "the sale conditions leave " + symbols + " without a price; with --conditions ignore, every trade of a preset or a table counts"
}
