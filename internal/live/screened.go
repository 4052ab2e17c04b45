package live

import (
	"strings"
	"time"

	"golang.org/x/time/rate"

	"ctwatch/internal/engine"
	"ctwatch/internal/screen"
)

// screenedEach is how often a partition warns of false ticks.
const screenedEach = time.Minute

// newScreenedLimit bounds those warnings over all partitions.
func newScreenedLimit() *rate.Limiter { return rate.NewLimiter(rate.Every(complainEach), 5) }

// screenedLog is what a partition has warned of, and when.
type screenedLog struct {
	counts screen.Counts
	cut    uint64 // see engine.Stats
	at     time.Time
}

// noteScreened takes the engine's totals, and the screen's at the last call. A
// warning covers all that was found since the one before.
func (r *reader) noteScreened(stats *engine.Stats, before screen.Counts, now time.Time) {
	found := stats.Screen
	if found != before {
		r.metrics.CountScreened(found.Since(before))
	}
	if found == r.screened.counts && stats.Cut == r.screened.cut || now.Sub(r.screened.at) < screenedEach || !r.screenedLimit.AllowN(now, 1) {
		return
	}
	lines := found.Since(r.screened.counts).Describe(r.config.Limits.Screen)
	if stats.Cut > r.screened.cut {
		lines = append(lines, engine.DescribeCut(stats.Cut-r.screened.cut, stats.CutSymbol))
	}
	r.log.Warn().Int64("before_offset", r.progress.Next).Msg(strings.Join(lines, "; "))
	r.screened = screenedLog{found, stats.Cut, now}
}
