package main

import (
	"math/rand/v2"
	"time"

	"github.com/prometheus/procfs"
)

// distortions are the columns of the table.
var distortions = [...]distortion{{1.5, 0.05, realSteepness}, {2.2, 0.05, realSteepness}, {2, 0.1, realSteepness}}

// trial is the input that every method gets. No two of its walks share a tick.
type trial struct {
	shapes      [][]float64
	calibration *walk                     // sets the thresholds
	control     *walk                     // shows the chance rates that they give, and the cost
	planted     [][len(distortions)]*walk // by shape
}

func newTrial(random *rand.Rand, shapes [][]float64, plants, bareTicks int) *trial {
	t := &trial{shapes: shapes}
	for _, shape := range t.shapes {
		var walks [len(distortions)]*walk
		for i, d := range distortions {
			walks[i] = plantedWalk(random, shape, d, plants)
		}
		t.planted = append(t.planted, walks)
	}
	t.calibration, t.control = bareWalk(random, bareTicks), bareWalk(random, bareTicks)
	return t
}

// result holds means over the shapes.
type result struct {
	recall     [len(distortions)]float64
	chanceRate float64 // alerts a tick
	cpuPerTick float64 // nanoseconds, for one shape
}

func (t *trial) run(find search) (r result, err error) {
	shapes := float64(len(t.shapes))
	controlTicks := shapes * float64(len(t.control.prices))
	for i, shape := range t.shapes {
		least, err := threshold(find, shape, t.calibration.prices)
		if err != nil {
			return r, err
		}
		for column, w := range t.planted[i] {
			matches, err := find(shape, w.prices, least)
			if err != nil {
				return r, err
			}
			r.recall[column] += (1 - float64(len(missed(w.plants, matches)))/float64(len(w.plants))) / shapes
		}
		began := cpuTime()
		matches, err := find(shape, t.control.prices, least)
		if err != nil {
			return r, err
		}
		r.cpuPerTick += float64(cpuTime()-began) / controlTicks
		r.chanceRate += float64(len(distinct(matches))) / controlTicks
	}
	return r, nil
}

var started = time.Now()

// cpuTime is the CPU time that the process has used. Without /proc it is the
// time that has passed, which is much the same on an idle machine.
func cpuTime() time.Duration {
	if self, err := procfs.Self(); err == nil {
		if stat, err := self.Stat(); err == nil {
			return time.Duration(stat.CPUTime() * float64(time.Second))
		}
	}
	return time.Since(started)
}
