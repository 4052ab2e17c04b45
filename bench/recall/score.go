package main

import (
	"cmp"
	"slices"
)

const (
	// chanceRate is the alerts in a tick of bare walk that every method is allowed.
	chanceRate = 10e-6
	// leastOverlap is how much of their joint span a match must share with a plant.
	leastOverlap = 0.6
	// loosest is a score below any useful threshold.
	loosest = 0.7
)

// match is a stretch that resembles a shape. A score of 1 is perfect.
type match struct {
	span
	score float64
}

// search returns the matches of a shape that score at least so much.
type search func(shape, prices []float64, least float64) ([]match, error)

// distinct counts overlapping matches once: it keeps, best first, those that
// touch no better one that was kept.
func distinct(matches []match) (kept []match) {
	slices.SortFunc(matches, func(a, b match) int { return cmp.Compare(b.score, a.score) })
	for _, m := range matches {
		if !slices.ContainsFunc(kept, func(k match) bool { return k.from <= m.to && m.from <= k.to }) {
			kept = append(kept, m)
		}
	}
	return kept
}

// threshold returns the score that gives the chance rate on a bare walk. A
// first pass, over a fiftieth of the walk, finds a score that gives about ten
// times too many alerts. That spares the second pass nearly all poor matches.
func threshold(find search, shape, prices []float64) (float64, error) {
	least, allowed := loosest, int(chanceRate*float64(len(prices))+0.5)
	for _, pass := range []struct{ ticks, alerts int }{{len(prices) / 50, max(8, allowed/5)}, {len(prices), allowed}} {
		matches, err := find(shape, prices[:pass.ticks], least)
		if err != nil {
			return 0, err
		}
		if best := distinct(matches); len(best) > pass.alerts {
			least = (best[pass.alerts-1].score + best[pass.alerts].score) / 2
		}
	}
	return least, nil
}

// missed returns the plants that no match covers.
func missed(plants []span, matches []match) []span {
	return slices.DeleteFunc(slices.Clone(plants), func(plant span) bool {
		return slices.ContainsFunc(matches, func(m match) bool { return m.overlap(plant) >= leastOverlap })
	})
}
