package report

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"ctwatch/internal/clock"
	"ctwatch/internal/text"
)

// The limits on horizons.
const (
	MaxHorizons = 8
	MaxHorizon  = 3650 * clock.Day
	MaxCount    = 1_000_000_000 // of points or ticks
)

// HorizonsUsage is the help text of a flag that takes Horizons.
const HorizonsUsage = "how long after an alert --report measures the return: times, or numbers of points (for a rule on candles, of candles) or ticks, such as 5m,1d,3p,10t (default: chosen to fit the data)"

// Horizon says how long after an alert its return is measured. One field is set.
type Horizon struct {
	Time   time.Duration
	Points int64 // of the alert's sampling and scale; on candles, the candles of its timeframe
	Ticks  int64
}

func (h Horizon) String() string {
	switch {
	case h.Points > 0:
		return fmt.Sprint(h.Points, "p")
	case h.Ticks > 0:
		return fmt.Sprint(h.Ticks, "t")
	default:
		return clock.Format(h.Time)
	}
}

// name spells the horizon for a rule, whose points may be candles.
func (h Horizon) name(onCandles bool) string {
	if onCandles && h.Points > 0 {
		return plural(h.Points, "candle")
	}
	return h.String()
}

// Horizons are those in ticks, in points and in time, each shortest first. A
// *Horizons is a flag value.
type Horizons []Horizon

// Set parses a list such as "30s,1h30m,2w,3p,10t".
func (h *Horizons) Set(list string) error {
	var parsed Horizons
	for word := range strings.SplitSeq(list, ",") {
		horizon, err := parseHorizon(strings.TrimSpace(word))
		if err != nil {
			return err
		}
		parsed = append(parsed, horizon)
	}
	slices.SortFunc(parsed, func(a, b Horizon) int {
		return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.Points, b.Points), cmp.Compare(a.Ticks, b.Ticks))
	})
	if parsed = slices.Compact(parsed); len(parsed) > MaxHorizons {
		return fmt.Errorf("%d horizons; a report takes at most %d", len(parsed), MaxHorizons)
	}
	*h = parsed
	return nil
}

func parseHorizon(word string) (Horizon, error) {
	if strings.HasSuffix(word, "p") || strings.HasSuffix(word, "t") {
		n, err := strconv.ParseInt(word[:len(word)-1], 10, 64)
		if err != nil || n < 1 || n > MaxCount {
			return Horizon{}, fmt.Errorf("the horizon %s must be a whole number of points or ticks, from 1 to %s", text.Excerpt(word), count(MaxCount))
		}
		if strings.HasSuffix(word, "p") {
			return Horizon{Points: n}, nil
		}
		return Horizon{Ticks: n}, nil
	}
	d, err := clock.ParseDuration(word)
	if err != nil {
		return Horizon{}, fmt.Errorf("%w; or count points or ticks, as in 5p or 5t", err)
	}
	if d == 0 || d > MaxHorizon {
		return Horizon{}, fmt.Errorf("the horizon %s must be more than 0 and at most %s", text.Excerpt(word), clock.Format(MaxHorizon))
	}
	return Horizon{Time: d}, nil
}

func (h *Horizons) String() string {
	words := make([]string, len(*h))
	for i, horizon := range *h {
		words[i] = horizon.String()
	}
	return strings.Join(words, ",")
}

// Type names the flag's value in the help.
func (*Horizons) Type() string { return "list" }

// ladder holds the horizons from which the default ones are chosen.
var ladder = [...]time.Duration{
	time.Second, 10 * time.Second, time.Minute, 5 * time.Minute, 15 * time.Minute,
	time.Hour, clock.Day, clock.Week, 4 * clock.Week, 13 * clock.Week, 52 * clock.Week,
}

// defaultHorizons count candles if every rule is on candles, which suits each of
// their timeframes. Otherwise they are times that suit the ticks.
func (r *Report) defaultHorizons() Horizons {
	if r.allOnCandles() {
		return Horizons{{Points: 1}, {Points: 5}, {Points: 10}, {Points: 20}}
	}
	return r.gaps.horizons(r.span())
}

func (r *Report) allOnCandles() bool {
	return !slices.ContainsFunc(r.rules, func(rule *ruleLog) bool { return !rule.onCandles() })
}

// gaps counts the waits between a symbol's ticks by the first rung that covers them.
type gaps struct {
	rungs [len(ladder)]int64
	total int64
}

func (g *gaps) add(gap uint64) {
	i := 0
	for i < len(ladder)-1 && gap > uint64(ladder[i]) {
		i++
	}
	g.rungs[i]++
	g.total++
}

// horizons chooses up to four: long enough that a new price has usually come,
// and short enough for data of that span to give them an interval.
func (g *gaps) horizons(span uint64) Horizons {
	low := 0
	for covered := g.rungs[0]; 2*covered < g.total; covered += g.rungs[low] {
		low++
	}
	high := low
	for high+1 < len(ladder) && blocksFor(span, ladder[high+1]) > minBlocks {
		high++
	}
	var chosen Horizons
	for i := range 4 {
		chosen = append(chosen, Horizon{Time: ladder[low+(i*(high-low)+1)/3]})
	}
	chosen = slices.Compact(chosen)
	if ladder[low] == clock.Day { // daily bars, where a day after Friday has no new price
		chosen[0] = Horizon{Ticks: 1}
	}
	return chosen
}
