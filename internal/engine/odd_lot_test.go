package engine

import (
	"testing"
	"time"

	"ctwatch/internal/matchers"
	"ctwatch/internal/tick"
)

// The odd lots at 90 and 91 follow a round lot and move no price. Those that come
// after a minute without one complete the pattern.
func TestOddLotsCountTheSameAfterARestore(t *testing.T) {
	p := program(t, matchers.Index, parse(t, "name: dip, pattern: [3, 2, 1, 4], errors: []")...)
	input := func() []tick.Tick {
		ticks := ticksOf("A", 13, 12, 90, 91, 11, 14)
		for i := range ticks {
			ticks[i].Time += int64(time.Hour) + int64(i/4)*int64(time.Minute)
			if i >= 2 {
				ticks[i].Kind, ticks[i].Form = tick.VolumeOnly, tick.OddLot
			}
		}
		return ticks
	}
	for cut := range len(input()) {
		e, ticks := New(p, DefaultLimits), input()
		push(t, e, ticks, 0, cut)
		alerts := push(t, restore(t, p, DefaultLimits, snapshotOf(e)), ticks, cut, len(ticks))
		if len(alerts) != 1 || alerts[0].TriggerPrice != 14 {
			t.Errorf("restored after %d ticks: %+v", cut, alerts)
		}
	}
}
