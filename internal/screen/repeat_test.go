package screen_test

import (
	"slices"
	"testing"

	"ctwatch/internal/screen"
	"ctwatch/internal/tick"
)

func TestAStretchWithoutIDsIsDroppedToItsEnd(t *testing.T) {
	sent := [][2]int{{1, 10}, {2, 11}, {2, 12}, {2, 12}}
	later := [][2]int{{2, 13}, {3, 12}, {3, 12}}
	for _, options := range []screen.Options{{DropLate: true}, {DropLate: true, DropResent: true}} {
		s, state := screen.Screen{Options: options}, &screen.State{}
		s.Prepare(state)
		var kept [][2]int
		for _, p := range slices.Concat(sent, sent, sent, later) {
			if s.Judge(state, &tick.Tick{Time: int64(p[0]), Price: float64(p[1])}, 0)&screen.Pass != 0 {
				kept = append(kept, p)
			}
		}
		if !slices.Equal(kept, slices.Concat(sent, later)) || s.Counts != (screen.Counts{Back: 2, Resent: 6}) {
			t.Errorf("%+v: kept %v, counted %+v", options, kept, s.Counts)
		}
	}
}
