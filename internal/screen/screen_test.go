package screen

import (
	"fmt"
	"strings"
	"testing"

	"ctwatch/internal/tick"
)

// play takes ticks as seconds:price:id, and returns the prices that count, with
// "rewind" where the clock is set back.
func play(o Options, ticks string) (string, Counts) {
	c, s, passed := Screen{Options: o}, State{}, []string{}
	c.Prepare(&s)
	for word := range strings.FieldsSeq(ticks) {
		var t tick.Tick
		_, _ = fmt.Sscanf(word, "%d:%g:%d", &t.Time, &t.Price, &t.ID)
		t.Time *= 1e9
		v := Pass
		if !c.Plain(&s, &t) {
			v = c.Judge(&s, &t)
		}
		for i, word := range []string{"rewind", fmt.Sprint(c.Released.Price), fmt.Sprint(t.Price)} {
			if v>>i&1 != 0 {
				passed = append(passed, word)
			}
		}
	}
	return strings.Join(passed, " "), c.Counts
}

func TestScreen(t *testing.T) {
	late, resent, jumps := Options{DropLate: true}, Options{DropResent: true}, Options{MaxJump: 5}
	for name, c := range map[string]struct {
		options     Options
		ticks, want string
		counts      Counts
	}{
		"late ticks are kept and counted":  {Options{}, "5:1 3:2 4:3 5:4 5:4:7 5:4:7", "1 2 3 4 4 4", Counts{Back: 2}},
		"or dropped":                       {late, "5:1 3:2 4:3 5:4", "1 4", Counts{Back: 2}},
		"and so is a repeat of the latest": {late, "1:1:1 2:2:2 2:3:3 1:1:1 2:2:2 2:3:3 2:4:4", "1 2 3 4", Counts{Back: 1, Resent: 2}},
		"ids tell re-sent from late":       {resent, "1:1:1 3:2:2 1:1:1 2:9:9 3:2:2 4:3:1", "1 2 9 3", Counts{Back: 1, Resent: 2}},
		"a lone jump":                      {jumps, "1:100 2:105 3:1 4:104", "100 105 104", Counts{Jumps: 1}},
		"a real jump":                      {jumps, "1:100 2:110 3:109 4:111", "100 110 109 111", Counts{}},
		"two bad prints":                   {jumps, "1:100 2:1000 3:0 4:101", "100 101", Counts{Jumps: 2}},
		"a crash goes on":                  {jumps, "1:100 2:90 3:80 4:79", "100 90 80 79", Counts{}},
		"a bad first price":                {jumps, "1:0 2:100 3:100", "0 100 100", Counts{}},
		"a tick dated ahead":               {late, "1:1 3000:2 2:3 3:4 4:5 5:6", "1 2 rewind 5 6", Counts{Back: 2, Rewinds: 1}},
		"as the very first":                {late, "3000:2 2:3 3:4 4:5", "2 rewind 5", Counts{Back: 2, Rewinds: 1}},
		"old trades sent again":            {late, "1:1 2:2 3:3 3000:4 1:1 2:2 3:3 3001:5", "1 2 3 4 5", Counts{Back: 3}},
		"a gap filled long after":          {late, "1:1 3000:2 3050:3 3100:4 2:9 3:9 4:9", "1 2 3 4", Counts{Back: 3}},
	} {
		if got, counts := play(c.options, c.ticks); got != c.want || counts != c.counts {
			t.Errorf("%s: %s, %+v", name, got, counts)
		}
	}
}

func TestIDsAreForgottenPastTheLimit(t *testing.T) {
	var ticks strings.Builder
	for id := 1; id <= MaxIDs+1; id++ {
		fmt.Fprintf(&ticks, "1:1:%d ", id)
	}
	if _, counts := play(Options{DropResent: true}, ticks.String()+"1:1:2 1:1:1"); counts.Resent != 1 {
		t.Errorf("%+v", counts)
	}
}
