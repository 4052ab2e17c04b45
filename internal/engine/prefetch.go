package engine

import "ctwatch/internal/series"

const (
	// Lookahead is the most ticks that Prefetch looks at.
	Lookahead = 64
	// cachedSymbols is about how many symbols stay in a core's cache anyway.
	cachedSymbols = 2000
)

// Prefetch draws into the processor's cache what the next n ticks will need,
// given a guess at their symbols. It changes no result, and may be left out.
//
// A tick leads through a chain of loads: the table's slot, the symbol, its
// bands and tracks, their rings. With many symbols each is a cache miss, and Push waits
// for them one after another. Here each link is a short loop over many ticks,
// in which the misses overlap.
func (e *Engine) Prefetch(n int, name func(i int) []byte) {
	if len(e.symbols.all) < cachedSymbols {
		return
	}
	n = min(n, Lookahead)
	var symbols [Lookahead]*symbol
	for i := range n {
		symbols[i] = e.symbols.guess(name(i))
	}
	var sum uint64
	var tracks [Lookahead][]track
	var bands [Lookahead][]series.Band
	for i, s := range symbols[:n] {
		if s != nil {
			tracks[i], bands[i] = s.tracks[:s.selection.unbanded], s.bands
			sum += uint64(s.screen.Latest)
		}
	}
	for i, some := range tracks[:n] {
		for k := range bands[i] {
			sum += bands[i][k].Touch()
		}
		for k := range some {
			sum += uint64(some[k].window.Len()) + uint64(some[k].sampler.Open.Time)
		}
	}
	for _, some := range tracks[:n] {
		for k := range some {
			sum += some[k].window.Touch()
		}
	}
	e.prefetched = sum // or the compiler would drop the loads
}
