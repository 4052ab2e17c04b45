package live

import (
	"strings"
	"time"

	"golang.org/x/time/rate"

	"ctwatch/internal/screen"
)

// screenedEach is how often a partition warns of false ticks.
const screenedEach = time.Minute

// newScreenedLimit bounds those warnings over all partitions.
func newScreenedLimit() *rate.Limiter { return rate.NewLimiter(rate.Every(complainEach), 5) }

// screenedLog is what a partition has warned of, and when.
type screenedLog struct {
	counts screen.Counts
	at     time.Time
}

// noteScreened takes the screen's totals, now and at the last call. A warning
// covers all that was found since the one before.
func (r *reader) noteScreened(found, before screen.Counts, now time.Time) {
	if found != before {
		r.metrics.CountScreened(found.Since(before))
	}
	if found == r.screened.counts || now.Sub(r.screened.at) < screenedEach || !r.screenedLimit.AllowN(now, 1) {
		return
	}
	r.log.Warn().Int64("before_offset", r.progress.Next).Msg(strings.Join(found.Since(r.screened.counts).Describe(r.config.Limits.Screen), "; "))
	r.screened = screenedLog{found, now}
}
