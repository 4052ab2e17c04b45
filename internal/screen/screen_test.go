package screen

import (
	"fmt"
	"strings"
	"testing"

	"ctwatch/internal/tick"
)

// play takes ticks as seconds:price:id:record's seconds, with a price of -1 for none. It returns the prices that count, with
// "rewind" where the clock is set back.
func play(o Options, ticks string) (string, Counts) {
	c, s, passed := Screen{Options: o}, State{}, []string{}
	c.Prepare(&s)
	for word := range strings.FieldsSeq(ticks) {
		var t tick.Tick
		var logged int64
		_, _ = fmt.Sscanf(word, "%d:%g:%d:%d", &t.Time, &t.Price, &t.ID, &logged)
		if t.Price == -1 {
			t.Kind = tick.VolumeOnly
		}
		t.Time *= 1e9
		v := Pass
		if !c.Plain(&s, &t, logged*1e9) {
			v = c.Judge(&s, &t, logged*1e9)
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
		"late ticks are kept and counted":     {Options{}, "5:1 3:2 4:3 5:4 5:4:7 5:4:7", "1 2 3 4 4 4", Counts{Back: 2}},
		"or dropped":                          {late, "5:1 3:2 4:3 5:4", "1 4", Counts{Back: 2}},
		"and so is a repeat of the latest":    {late, "1:1:1 2:2:2 2:3:3 1:1:1 2:2:2 2:3:3 2:4:4", "1 2 3 4", Counts{Back: 1, Resent: 2}},
		"ids tell re-sent from late":          {resent, "1:1:1 3:2:2 1:1:1 2:9:9 3:2:2 4:3:1", "1 2 9 3", Counts{Back: 1, Resent: 2}},
		"a lone jump":                         {jumps, "1:100 2:105 3:1 4:104", "100 105 104", Counts{Jumps: 1}},
		"a real jump":                         {jumps, "1:100 2:110 3:109 4:111", "100 110 109 111", Counts{}},
		"two bad prints":                      {jumps, "1:100 2:1000 3:0 4:101", "100 101", Counts{Jumps: 2}},
		"a crash goes on":                     {jumps, "1:100 2:90 3:80 4:79", "100 90 80 79", Counts{}},
		"a bad first price":                   {jumps, "1:0 2:100 3:100", "0 100 100", Counts{}},
		"a tick dated ahead":                  {late, "1:1 3000:2 2:3 3:4 4:5 5:6", "1 2 rewind 5 6", Counts{Back: 2, Rewinds: 1}},
		"as the very first":                   {late, "3000:2 2:3 3:4 4:5", "2 rewind 5", Counts{Back: 2, Rewinds: 1}},
		"old trades sent again":               {late, "1:1 2:2 3:3 3000:4 1:1 2:2 3:3 3001:5", "1 2 3 4 5", Counts{Back: 3}},
		"two ticks bear a leap out":           {late, "1:1 3000:2 3001:3 2:9 3:9 4:9 5:9 3002:4", "1 2 3 4", Counts{Back: 4}},
		"also where late ticks are kept":      {Options{}, "1:1 3000:2 3001:3 2:9 3:9 4:9", "1 2 3 9 9 9", Counts{Back: 3}},
		"but not against all that follow":     {late, "1:1 3000:2 3001:3 " + strings.Repeat("2:9 ", 20), "1 2 3 rewind 9", Counts{Back: 19, Rewinds: 1}},
		"prints without a price do not count": {late, "1:1 3000:2 2:-1 3:-1 4:-1 5:9 3001:3", "1 2 3", Counts{Back: 4}},
		"records bear a leap out":             {late, "1:1:0:1 3000:2:0:3000 2:9:0:3001 3:9:0:3001 4:9:0:3001", "1 2", Counts{Back: 3}},
		"a record corrects its tick":          {late, "1:1:0:1 3000:2:0:2 3:3:0:3 4000:4:0:4 5:5:0:5", "1 2 3 4 5", Counts{Rewinds: 2}},
		"the second of two falls at the next": {late, "1:1:0:1 3000:2:0:2 3001:3:0:3 4:4:0:4", "1 2 3 rewind 4", Counts{Rewinds: 2}},
		"a clock that is always ahead":        {late, "1001:1:0:1 3000:2:0:2000 5000:3:0:4000 2500:9:0:4001", "1 2 3", Counts{Back: 1}},
		"a gap filled long after":             {late, "1:1 3000:2 3050:3 3100:4 2:9 3:9 4:9", "1 2 3 4", Counts{Back: 3}},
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
