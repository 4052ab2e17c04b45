package engine

import (
	"slices"
	"time"

	"ctwatch/internal/screen"
)

// Limits bound an engine's memory. Runs agree only if their limits do.
type Limits struct {
	// MaxSymbols is the most symbols held at once.
	MaxSymbols int
	// Idle is how long a symbol may be silent before it is forgotten, or 0 for
	// ever. It goes by the timestamps of records, which are part of the log, so
	// a replay forgets what the live run forgot. Files have none.
	Idle time.Duration
	// Screen says which false ticks to drop.
	Screen screen.Options
}

// DefaultLimits outlast the longest market holidays.
var DefaultLimits = Limits{MaxSymbols: 2_000_000, Idle: 14 * 24 * time.Hour}

func (l *Limits) idle(since, now int64) bool {
	return now-since > int64(l.Idle) && l.Idle > 0 && since > 0
}

// sweepEvery is the number of ticks between looks at the log's clock.
const sweepEvery = 4096

// expiry is the log's clock. It reads the earliest timestamp of each run of
// ticks, so that a producer whose clock is ahead cannot expire other symbols.
type expiry struct {
	ticks    int
	earliest int64
	swept    int64 // the clock at the last sweep
}

// tick reports whether a run of ticks is complete.
func (x *expiry) tick(logged int64) bool {
	if x.ticks == 0 || logged < x.earliest {
		x.earliest = logged
	}
	x.ticks = (x.ticks + 1) & (sweepEvery - 1)
	return x.ticks == 0
}

// sweep forgets the idle symbols. It visits them all, so it runs only when the
// clock has moved by a sixteenth of the idle time.
func (e *Engine) sweep() {
	now := e.expiry.earliest
	if moved := now - e.expiry.swept; e.limits.Idle == 0 || now <= 0 || max(moved, -moved) < int64(e.limits.Idle/16) {
		return
	}
	e.expiry.swept = now
	held := len(e.symbols.all)
	kept := slices.DeleteFunc(e.symbols.all, func(s *symbol) bool {
		idle := e.limits.idle(s.logged, now)
		if idle && e.observer.Symbol != nil {
			e.observer.Symbol(s.name, false)
		}
		return idle
	})
	if len(kept) == held {
		return
	}
	e.stats.Expired += uint64(held - len(kept))
	e.symbols = newTable(kept)
	clear(e.selections)
	for _, s := range kept {
		s.selection = e.selectionOf(s.name)
	}
	e.resetAlarms()
}

// restart forgets the past of a symbol that ticks again after being idle.
func (e *Engine) restart(s *symbol) {
	e.stats.Expired++
	*s = symbol{name: s.name, epoch: s.epoch}
	e.equip(s)
}
