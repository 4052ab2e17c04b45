package report

import (
	"math"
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

func blocksFor(span uint64, horizon time.Duration) int {
	return int(min(max(span/uint64(horizonsPerBlock*horizon), 1), maxBlocks))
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

func (s sum) mean() float64     { return s.total / float64(s.n) }
func (s sum) plus(t sum) sum    { return sum{s.n + t.n, s.total + t.total} }
func (s sum) without(t sum) sum { return sum{s.n - t.n, s.total - t.total} }

// returns sums up the outcomes of many starts over one horizon.
type returns struct {
	sum
	blocks     [maxBlocks]sum
	statuses   [numStatuses]int64
	rose, fell int64
}

func (r *returns) add(o outcome, block int) {
	r.statuses[o.status]++
	if o.status > stale {
		return
	}
	r.sum = r.plus(sum{1, o.value})
	r.blocks[block] = r.blocks[block].plus(sum{1, o.value})
	if o.value > 0 {
		r.rose++
	} else if o.value < 0 {
		r.fell++
	}
}

func (r *returns) merge(other *returns) {
	r.sum = r.plus(other.sum)
	for i, block := range other.blocks {
		r.blocks[i] = r.blocks[i].plus(block)
	}
	for i, n := range other.statuses {
		r.statuses[i] += n
	}
	r.rose += other.rose
	r.fell += other.fell
}

// margin is half the width of a 95% interval for the mean after alerts less the
// mean after points. Every alert is a point too, so no block has alerts alone.
func margin(alerts, points *returns) (half float64, ok bool) {
	var estimates []float64
	withAlerts, mean := 0, 0.0
	for i, block := range points.blocks {
		if block.n == 0 {
			continue
		}
		if alerts.blocks[i].n > 0 {
			withAlerts++
		}
		estimate := alerts.without(alerts.blocks[i]).mean() - points.without(block).mean()
		estimates = append(estimates, estimate)
		mean += estimate
	}
	if withAlerts < minBlocks {
		return 0, false
	}
	n, squares := float64(len(estimates)), 0.0
	for _, estimate := range estimates {
		squares += (estimate - mean/n) * (estimate - mean/n)
	}
	return student(withAlerts-1) * math.Sqrt(squares*(n-1)/n), true
}

// student is the 97.5th percentile of Student's t, by its expansion around the
// normal's. From four degrees of freedom on it is right to three digits.
func student(degrees int) float64 {
	x := 1 / float64(degrees)
	return 1.959964 + x*(2.372271+x*(2.822499+x*(2.555850+x*1.589534)))
}
