package report

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"ctwatch/internal/clock"
	"ctwatch/internal/text"
)

// The limits on horizons.
const (
	MaxHorizons = 8
	MaxHorizon  = 3650 * clock.Day
)

// HorizonsUsage is the help text of a flag that takes Horizons.
const HorizonsUsage = "times after an alert at which --report measures the return, such as 30s,5m,1d (default: chosen to fit the data)"

// Horizons are the times after an alert at which its return is measured,
// shortest first. A *Horizons is a flag value.
type Horizons []time.Duration

// Set parses a list such as "30s,5m,1h30m,1d,2w".
func (h *Horizons) Set(list string) error {
	var parsed Horizons
	for word := range strings.SplitSeq(list, ",") {
		d, err := parseHorizon(strings.TrimSpace(word))
		if err != nil {
			return err
		}
		parsed = append(parsed, d)
	}
	slices.Sort(parsed)
	if parsed = slices.Compact(parsed); len(parsed) > MaxHorizons {
		return fmt.Errorf("%d horizons; a report takes at most %d", len(parsed), MaxHorizons)
	}
	*h = parsed
	return nil
}

func parseHorizon(word string) (time.Duration, error) {
	d, err := clock.ParseDuration(word)
	if err != nil {
		return 0, err
	}
	if d == 0 || d > MaxHorizon {
		return 0, fmt.Errorf("the horizon %s must be more than 0 and at most %s", text.Excerpt(word), clock.Format(MaxHorizon))
	}
	return d, nil
}

func (h *Horizons) String() string {
	words := make([]string, len(*h))
	for i, d := range *h {
		words[i] = clock.Format(d)
	}
	return strings.Join(words, ",")
}

// Type names the flag's value in the help.
func (*Horizons) Type() string { return "durations" }

// ladder holds the horizons from which the default ones are chosen.
var ladder = [...]time.Duration{
	time.Second, 10 * time.Second, time.Minute, 5 * time.Minute, 15 * time.Minute,
	time.Hour, clock.Day, clock.Week, 4 * clock.Week, 13 * clock.Week, 52 * clock.Week,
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
		chosen = append(chosen, ladder[low+(i*(high-low)+1)/3])
	}
	return slices.Compact(chosen)
}
