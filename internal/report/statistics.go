package report

import (
	"math"
	"slices"
	"time"
)

// Returns that overlap in time are not independent, and neither are those of
// symbols that move together, so the textbook standard error is far too small.
// The span of the data is cut into equal blocks instead, each several horizons
// long, and the uncertainty is that of a jackknife over the blocks.
const (
	maxBlocks        = 40
	minBlocks        = 5 // with alerts in them, for an interval
	horizonsPerBlock = 4
)

// blocksFor gives the most for a horizon of 0, which stands for one that is not
// a time. See blocksToJoin.
func blocksFor(span uint64, horizon time.Duration) int {
	if horizon == 0 {
		return maxBlocks
	}
	return int(min(max(span/uint64(horizonsPerBlock*horizon), 1), maxBlocks))
}

// blocksToJoin says how many blocks make one that is long enough for a horizon
// whose usual length differs from rule to rule.
func blocksToJoin(horizon float64, blockLength uint64) int {
	if n := math.Ceil(horizonsPerBlock * horizon / float64(blockLength)); n > 1 {
		return int(min(n, maxBlocks))
	}
	return 1
}

// A status says whether a return could be measured.
type status uint8

const (
	measured  status = iota
	stale            // measured, and zero because no tick came within the horizon
	pastEnd          // the symbol's ticks end before the horizon does
	undefined        // from a price of zero
	numStatuses
)

// An outcome is what the price did over one horizon.
type outcome struct {
	status status
	value  float64
}

// change is the return from one price to another. Dividing by the absolute
// price keeps a rise positive below zero too.
func change(from, to float64) outcome {
	value := (to - from) / math.Abs(from)
	// A price so near zero that the squares of its return overflow counts as zero.
	if !(math.Abs(value) < 1e100) {
		return outcome{status: undefined}
	}
	return outcome{measured, value}
}

type sum struct {
	n     int64
	total float64
}

func (s *sum) add(value float64) { *s = s.plus(sum{1, value}) }
func (s sum) mean() float64      { return s.total / float64(s.n) }
func (s sum) plus(t sum) sum     { return sum{s.n + t.n, s.total + t.total} }
func (s sum) without(t sum) sum  { return sum{s.n - t.n, s.total - t.total} }

// blocks holds a sum for each block of time.
type blocks [maxBlocks]sum

func (b *blocks) join(n int) *blocks {
	var joined blocks
	for i, block := range b {
		joined[i/n] = joined[i/n].plus(block)
	}
	return &joined
}

// margin is half the width of a 95% interval for the mean.
func (b *blocks) margin() (half float64, ok bool) {
	var estimates []float64
	all := b.join(maxBlocks)[0]
	for _, block := range b {
		if block.n > 0 {
			estimates = append(estimates, all.without(block).mean())
		}
	}
	return jackknife(estimates, len(estimates))
}

// returns sums up the outcomes of many starts over one horizon.
type returns struct {
	sum
	blocks     blocks
	statuses   [numStatuses]int64
	rose, fell float64
}

func (r *returns) add(o outcome, block int) {
	r.statuses[o.status]++
	if o.status > stale {
		return
	}
	r.sum.add(o.value)
	r.blocks[block].add(o.value)
	if o.value > 0 {
		r.rose++
	} else if o.value < 0 {
		r.fell++
	}
}

// merge adds other returns, each of which counts as so many in all but their number.
func (r *returns) merge(other *returns, weight float64) {
	r.sum = r.plus(sum{other.n, weight * other.total})
	for i, block := range other.blocks {
		r.blocks[i] = r.blocks[i].plus(sum{block.n, weight * block.total})
	}
	for i, n := range other.statuses {
		r.statuses[i] += n
	}
	r.rose += weight * other.rose
	r.fell += weight * other.fell
}

// A contrast sets the returns after a rule's alerts beside those after the
// points of the same symbols and scales, in the same mix. If symbols were pooled,
// a rule that merely fires on one that drifts would seem to foresee the drift.
type contrast struct {
	alerts returns
	points returns // weighted, so that they count as alerts.n
	joined int     // see blocksToJoin
	// excess is the alerts' total less the points', worked out without each block in turn.
	excess [maxBlocks]float64
	lean   float64 // the sum of each symbol's; see leanOf
}

// leanOf estimates how far one symbol's baseline leans, in total over its alerts.
// The baseline includes the very moves that raised them: a breakout up comes more
// often where prices happened to rise, and so seems to be followed by less than the
// usual rise. That is slight for one symbol, but over hundreds it adds up, while
// their noise cancels. It doubles when the history is halved, so the change from the
// whole to its halves measures it (the split-panel jackknife).
func leanOf(alerts, points *returns) (lean float64) {
	first, end := slices.IndexFunc(points.blocks[:], func(block sum) bool { return block.n > 0 }), maxBlocks
	if first < 0 {
		return 0
	}
	for points.blocks[end-1].n == 0 {
		end--
	}
	var a, p [2]sum
	for i := range points.blocks {
		half := 0
		if i >= (first+end)/2 {
			half = 1
		}
		a[half], p[half] = a[half].plus(alerts.blocks[i]), p[half].plus(points.blocks[i])
	}
	for half := range p {
		if p[half].n > 0 {
			lean += float64(a[half].n) * (p[half].mean() - points.mean())
		}
	}
	return lean
}

// add takes the returns of one symbol at one scale.
func (c *contrast) add(alerts, points *returns) {
	if points.n == 0 && alerts.n > 0 { // only a breakout from a price of zero has a return where no point has
		points = alerts
	}
	c.lean += leanOf(alerts, points)
	c.alerts.merge(alerts, 1)
	c.points.merge(points, float64(alerts.n)/float64(max(points.n, 1)))
	alertBlocks, pointBlocks := alerts.blocks.join(c.joined), points.blocks.join(c.joined)
	for i := range c.excess {
		a, p := alerts.without(alertBlocks[i]), points.without(pointBlocks[i])
		if p.n == 0 {
			p = points.sum
		}
		if a.n > 0 {
			c.excess[i] += a.total - float64(a.n)*p.mean()
		}
	}
}

func (c *contrast) difference() float64 {
	return (c.alerts.total - c.points.total) / float64(c.alerts.n)
}

// margin is half the width of a 95% interval for the difference, widened by as much
// as the baseline leans.
func (c *contrast) margin() (half float64, ok bool) {
	var estimates []float64
	withAlerts, points := 0, c.points.blocks.join(c.joined)
	for i, block := range c.alerts.blocks.join(c.joined) {
		if block.n > 0 {
			withAlerts++
		}
		if block.n+points[i].n > 0 {
			estimates = append(estimates, c.excess[i]/float64(c.alerts.n-block.n))
		}
	}
	if half, ok = jackknife(estimates, withAlerts); ok {
		half += math.Abs(c.lean) / float64(c.alerts.n)
	}
	return half, ok
}

// jackknife gives the margin of an estimate that was made without each block in turn.
func jackknife(estimates []float64, withAlerts int) (half float64, ok bool) {
	if withAlerts < minBlocks {
		return 0, false
	}
	var all sum
	for _, estimate := range estimates {
		all.add(estimate)
	}
	n, squares := float64(all.n), 0.0
	for _, estimate := range estimates {
		squares += (estimate - all.mean()) * (estimate - all.mean())
	}
	return student(withAlerts-1) * math.Sqrt(squares*(n-1)/n), true
}

// student is the 97.5th percentile of Student's t, by its expansion around the
// normal's. From four degrees of freedom on it is right to three digits.
func student(degrees int) float64 {
	x := 1 / float64(degrees)
	return 1.959964 + x*(2.372271+x*(2.822499+x*(2.555850+x*1.589534)))
}
