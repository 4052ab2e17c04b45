package engine

import (
	"math/rand/v2"
	"testing"

	"ctwatch/internal/alert"
	"ctwatch/internal/matchers"
	"ctwatch/internal/screen"
	"ctwatch/internal/tick"
)

func TestRestoresAndReloadsChangeNothingAmongFalseTimes(t *testing.T) {
	var rewinds uint64
	for seed := range uint64(6) {
		r := rand.New(rand.NewPCG(seed, 15))
		p, ticks := program(t, matchers.Index, mixedRules(t, r, "r", 12)...), someAsBars(r, traderTicks(r, 1200))
		limits := DefaultLimits
		limits.Screen = pick(r, screen.Options{}, screen.Options{}, screen.Options{MaxJump: 1}, screen.Options{DropLate: true})
		steady, shaken := New(p, limits), New(p, limits)
		var want, got []alert.Alert
		for i, next := range ticks {
			at := tick.Position{Source: source, Offset: int64(i)}
			if seed%2 == 0 { // the ticks draw ahead of their records, again and again
				at.Logged = next.Time - int64(i%100)*1e9
			}
			if r.IntN(25) == 0 {
				next.Time += pick(r, int64(3000e9), 100e9, -100e9, -3000e9)
			}
			copied := next
			alerts, _ := steady.Push(&next, &at)
			want = append(want, alerts...)
			alerts, _ = shaken.Push(&copied, &at)
			got = append(got, alerts...)
			switch r.IntN(8) {
			case 0:
				shaken.Reload(p)
			case 1:
				shaken.BeginSnapshot()
				state, _ := shaken.ContinueSnapshot()
				var err error
				if shaken, err = Restore(p, limits, state.Bytes()); err != nil {
					t.Fatal(seed, i, err)
				}
			}
		}
		sameAlerts(t, got, want)
		rewinds += steady.Stats().Screen.Rewinds
	}
	if rewinds < 50 {
		t.Errorf("clocks were set back only %d times", rewinds)
	}
}
