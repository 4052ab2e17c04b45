package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"ctwatch/internal/alert"
	"ctwatch/internal/rules/where"
)

// The levels that a rule must have for its exits to be counted.
const (
	stopLevel   = "stop"
	targetLevel = "target"
)

// maxOpen is how many of one symbol's alerts may be between stop and target at once.
const maxOpen = 100_000

func levelOf(a *alert.Alert, name string) float64 {
	for _, level := range a.Levels {
		if level.Name == name {
			return level.Price
		}
	}
	return math.NaN()
}

// exits counts which of stop and target came first after a rule's alerts.
type exits struct {
	targets, stops int64
	both           int64 // of the stops, those whose bar reached the target too
	odds           sum   // of the target, for each of those
	duration       sum
	excess         blocks // 1 for a target and 0 for a stop, less its odds
	// Left out:
	open, outside, crowded int64
}

// A race is an alert whose price has reached neither its stop nor its target.
type race struct {
	low, high float64
	long      bool // high is the target
	// odds is the chance that a price without drift or jumps reaches the target first.
	odds  float64
	began int64
	block int
	exits *exits
}

// races holds those of one symbol in two orders, each with the nearest level last.
type races struct{ byLow, byHigh []*race }

func byLow(a, b *race) int  { return cmp.Compare(a.low, b.low) }
func byHigh(a, b *race) int { return cmp.Compare(b.high, a.high) }

func (r *races) begin(of *exits, a *cursor, block int) {
	low, high := min(a.stop, a.target), max(a.stop, a.target)
	switch {
	case !(low < a.price && a.price < high):
		of.outside++
	case len(r.byLow) == maxOpen:
		of.crowded++
	default:
		// Halves, since the distance between two prices can overflow.
		odds := (a.price/2 - a.stop/2) / (a.target/2 - a.stop/2)
		next := &race{low, high, a.target > a.stop, odds, a.clock, block, of}
		r.byLow, r.byHigh = inserted(r.byLow, next, byLow), inserted(r.byHigh, next, byHigh)
	}
}

func inserted(list []*race, r *race, order func(a, b *race) int) []*race {
	i, _ := slices.BinarySearchFunc(list, r, order)
	return slices.Insert(list, i, r)
}

func removed(list []*race, r *race, order func(a, b *race) int) []*race {
	i, _ := slices.BinarySearchFunc(list, r, order)
	i += slices.Index(list[i:], r)
	return slices.Delete(list, i, i+1)
}

// settle ends the races whose stop or target a trade or a bar has reached. A bar's
// open comes first, so a gap past one level is settled before the other is tried.
func (r *races) settle(trade *cursor) {
	if !trade.whole {
		r.reach(trade.price, trade.price, trade.clock)
		return
	}
	r.reach(trade.candle.Open, trade.candle.Open, trade.clock)
	r.reach(trade.candle.Low, trade.candle.High, trade.clock)
}

// reach ends the races that have a level within or behind a range of prices. Where
// it holds both, nobody can tell which came first, and the worse is assumed.
func (r *races) reach(low, high float64, now int64) {
	for n := len(r.byLow); n > 0; n-- {
		ended := r.byLow[n-1]
		if low > ended.low {
			ended = r.byHigh[n-1]
		}
		fell, rose := low <= ended.low, high >= ended.high
		if !fell && !rose {
			return
		}
		r.byLow, r.byHigh = removed(r.byLow, ended, byLow), removed(r.byHigh, ended, byHigh)
		e, won := ended.exits, 0.0
		switch {
		case fell && rose:
			e.stops, e.both = e.stops+1, e.both+1
		case ended.long == rose:
			e.targets, won = e.targets+1, 1
		default:
			e.stops++
		}
		e.odds.add(ended.odds)
		e.duration.add(float64(since(ended.began, now)))
		e.excess[ended.block].add(won - ended.odds)
	}
}

// abandon counts the races that the symbol's ticks leave open.
func (r *races) abandon() {
	for _, open := range r.byLow {
		open.exits.open++
	}
	*r = races{}
}

// An exitTable is a rule's exits, ready to be shown.
type exitTable struct {
	Targets, Stops, Open string
	Share, Odds, Margin  string // Margin is empty where the data allow no interval
	Caveats              []string
}

// exitTable returns nil for a rule that lacks a stop or a target.
func (s *measurement) exitTable(f *ruleResult) *exitTable {
	has := func(name string) bool {
		return slices.ContainsFunc(f.Levels, func(l *where.Level) bool { return l.Name == name })
	}
	if !has(stopLevel) || !has(targetLevel) {
		return nil
	}
	e := &f.detail.exits
	t := &exitTable{
		Targets: count(e.targets), Stops: count(e.stops), Open: count(e.open),
		Share: percent(float64(e.targets), e.odds.n), Odds: percent(e.odds.total, e.odds.n),
	}
	if half, ok := e.excess.join(blocksToJoin(e.duration.mean(), s.blockLength(0))).margin(); ok {
		t.Margin = fmt.Sprintf("%.0f", 100*half)
	}
	if e.both > 0 {
		t.Caveats = append(t.Caveats, "Counted as stopped, since one bar reached both levels: "+plural(e.both, "alert")+".")
	}
	if e.outside > 0 {
		t.Caveats = append(t.Caveats, "Left out, not priced between a stop and a target: "+plural(e.outside, "alert")+".")
	}
	if e.crowded > 0 {
		t.Caveats = append(t.Caveats, fmt.Sprintf("Left out, with %s of the symbol's open: %s.", count(maxOpen), plural(e.crowded, "alert")))
	}
	return t
}
