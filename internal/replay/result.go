package replay

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"ctwatch/internal/engine"
	"ctwatch/internal/screen"
	"ctwatch/internal/text"
)

// Result counts what a replay did.
type Result struct {
	Ticks, Late, ConditionErrors uint64
	Cut                          uint64 // see engine.Stats
	CutSymbol                    string
	Refused                      uint64            // ticks of symbols past the limit
	ByRule                       map[string]uint64 // alerts
	OpenBars                     map[string]uint64 // by rule, the alerts that closing the last bars would have added
	Symbols                      []string          // held at the end, sorted
	Scattered                    []string          // those of them on several partitions of a topic
	Unmatched                    []string          // the rules that select none of them
	OutsideHours                 []string          // the rules whose hours hid every tick that they select
	Screen                       screen.Counts
	drops                        screen.Options
}

func (r *Result) add(lanes []*lane, program *engine.Program) {
	type listing struct{ topic, symbol string }
	engines, partitions := 0, map[listing]int{}
	unmatched, outsideHours := map[string]int{}, map[string]int{} // by rule, the engines that say so
	for _, l := range lanes {
		r.Refused, engines = r.Refused+l.refused, engines+len(l.engines)
		for source, e := range l.engines {
			stats := e.Stats()
			r.Ticks, r.Late, r.ConditionErrors = r.Ticks+stats.Ticks, r.Late+stats.Late, r.ConditionErrors+stats.ConditionErrors
			r.Cut, r.CutSymbol = r.Cut+stats.Cut, max(r.CutSymbol, stats.CutSymbol)
			r.Screen.Add(stats.Screen)
			for symbol := range e.Symbols() {
				r.Symbols = append(r.Symbols, symbol)
				if source.Topic != "" {
					partitions[listing{source.Topic, symbol}]++
				}
			}
			for _, name := range e.Unmatched() {
				unmatched[name]++
			}
			for _, name := range e.OutsideHours() {
				outsideHours[name]++
			}
		}
		r.Ticks -= l.priceless
	}
	for listed, n := range partitions {
		if n > 1 {
			r.Scattered = append(r.Scattered, listed.symbol)
		}
	}
	slices.Sort(r.Symbols)
	slices.Sort(r.Scattered)
	r.Symbols = slices.Compact(r.Symbols)
	for _, rule := range program.Rules() {
		switch {
		case engines == 0 || r.ByRule[rule.Name] > 0: // it may have alerted on a symbol that has since expired
		case unmatched[rule.Name] == engines:
			r.Unmatched = append(r.Unmatched, rule.Name)
		case outsideHours[rule.Name] == engines:
			r.OutsideHours = append(r.OutsideHours, rule.Name)
		}
	}
}

// Alerts counts the alerts of all rules.
func (r *Result) Alerts() uint64 { return total(r.ByRule) }

func total(byRule map[string]uint64) (n uint64) {
	for _, count := range byRule {
		n += count
	}
	return n
}

// Totals is the closing line of a replay, with the busiest rules.
func (r *Result) Totals() string {
	line := fmt.Sprintf("%s from %s of %s", text.Count(r.Alerts(), "alert"), text.Count(r.Ticks, "tick"), text.Count(len(r.Symbols), "symbol"))
	busiest := slices.SortedFunc(maps.Keys(r.ByRule), func(a, b string) int {
		return cmp.Or(cmp.Compare(r.ByRule[b], r.ByRule[a]), cmp.Compare(a, b))
	})
	for i, name := range busiest {
		busiest[i] = fmt.Sprintf("%s %d", name, r.ByRule[name])
	}
	if len(busiest) == 0 {
		return line
	}
	return line + ": " + firstFew(busiest)
}

// Warnings lists what may have cost alerts.
func (r *Result) Warnings() (lines []string) {
	if len(r.Unmatched) == 1 {
		lines = append(lines, fmt.Sprintf("rule %s selects no symbol; the input has %s", r.Unmatched[0], firstFew(r.Symbols)))
	} else if len(r.Unmatched) > 1 {
		lines = append(lines, fmt.Sprintf("each of the rules %s selects no symbol; the input has %s", firstFew(r.Unmatched), firstFew(r.Symbols)))
	}
	if len(r.OutsideHours) > 0 {
		lines = append(lines, fmt.Sprintf("hours hid every tick from %s: %s; check the time zone, and leave hours out for daily rows that have no time of day",
			text.Count(len(r.OutsideHours), "rule"), firstFew(r.OutsideHours)))
	}
	if len(r.Scattered) > 0 {
		lines = append(lines, fmt.Sprintf("the ticks of %s are on several partitions and were matched apart; the producer should key records by symbol",
			firstFew(r.Scattered)))
	}
	if r.Refused > 0 {
		lines = append(lines, fmt.Sprintf("skipped %s of symbols past --max-symbols", text.Count(r.Refused, "tick")))
	}
	lines = append(lines, r.Screen.Describe(r.drops)...)
	if r.Cut > 0 {
		lines = append(lines, engine.DescribeCut(r.Cut, r.CutSymbol))
	}
	if r.Late > r.Cut {
		lines = append(lines, fmt.Sprintf("left %s out of bars, for being older than the open bar", text.Count(r.Late-r.Cut, "late tick")))
	}
	if names := slices.Sorted(maps.Keys(r.OpenBars)); len(names) > 0 {
		lines = append(lines, fmt.Sprintf("the last bars are still open; with --close-last-bar they would raise %s, of %s",
			text.Count(total(r.OpenBars), "alert"), firstFew(names)))
	}
	if r.ConditionErrors > 0 {
		lines = append(lines, fmt.Sprintf("a where or a level failed to run, and so counted as false or had no value, %s", text.Count(r.ConditionErrors, "time")))
	}
	return lines
}

func firstFew(items []string) string {
	const few = 8
	if len(items) <= few {
		return strings.Join(items, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(items[:few], ", "), len(items)-few)
}
