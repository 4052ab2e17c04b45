package report

import (
	"slices"
	"strings"
	"testing"
	"time"

	"ctwatch/internal/clock"
)

const day = clock.Day

func TestHorizonsFlag(t *testing.T) {
	for list, want := range map[string]string{
		"5m, 30s,1h30m,2w,1d,24h":    "30s,5m,1h30m,1d,2w",
		"1d,5p,10t,1p,5p":            "10t,1p,5p,1d",
		"0p":                         "a whole number of points or ticks",
		"1.5t":                       "a whole number of points or ticks",
		"250ms":                      "250ms",
		"":                           `"" is not a length of time`,
		"1m,5":                       `"5" needs a unit`,
		"1.5d":                       "36h",
		"0s":                         "must be more than 0",
		"-1m":                        "is negative",
		"4000w":                      "at most 3650d",
		"1s,2s,3s,4s,5s,6s,7s,8s,9s": "at most 8",
	} {
		var h Horizons
		if err := h.Set(list); err != nil && !strings.Contains(err.Error(), want) || err == nil && h.String() != want {
			t.Errorf("%q gave %q, %v; want %q", list, h.String(), err, want)
		}
	}
}

func FuzzHorizons(f *testing.F) {
	f.Add("1.5s, 5m,1h30m,2w,1d,3p,10t")
	f.Fuzz(func(t *testing.T, list string) {
		var h, again Horizons
		if h.Set(list) != nil {
			return
		}
		if err := again.Set(h.String()); err != nil || !slices.Equal(h, again) || slices.Contains(h, Horizon{}) || h[len(h)-1].Time > MaxHorizon {
			t.Errorf("%q gave %v, then %v, %v", list, h, again, err)
		}
	})
}

func TestDefaultHorizonsFitTheData(t *testing.T) {
	for _, c := range []struct {
		gap, span time.Duration
		want      string
	}{
		{time.Millisecond, time.Second, "1s"},
		{time.Millisecond, time.Hour, "1s,10s,1m"},
		{time.Minute, 30 * day, "1m,5m,1h,1d"},
		{day, 2500 * day, "1t,1w,4w,13w"},
		{day, 10 * day, "1t"},
	} {
		var g gaps
		for _, gap := range []time.Duration{c.gap, c.gap, c.gap, 1, 3 * day} {
			g.add(uint64(gap))
		}
		if h := g.horizons(uint64(c.span)); h.String() != c.want {
			t.Errorf("a tick every %v for %v: %s, want %s", c.gap, c.span, h.String(), c.want)
		}
	}
}
