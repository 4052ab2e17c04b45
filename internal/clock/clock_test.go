package clock

import (
	"context"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestDurationsAreReadAndWritten(t *testing.T) {
	for word, want := range map[string]string{
		"0": "0", "-0s": "0", "0d": "0", "+5m": "5m", ".5s": "500ms", "90m": "1h30m", "1h0m30s": "1h0m30s", "10m": "10m", "1µs": "1µs",
		"24h": "1d", "7d": "1w", "1.5d": "36h", "1d12h": "36h", "1w1d": "8d", "9999w": "9999w",
	} {
		var d time.Duration
		flag := Flag(&d, time.Hour)
		if err := flag.Set(word); err != nil || flag.String() != want || Format(d) != want {
			t.Errorf("%q gave %s, %v; want %s", word, flag, err, want)
		}
	}
	if got := FormatHours(Week); got != "168h" {
		t.Errorf("a week in hours is %s", got)
	}
}

func TestBadDurationsAreNamed(t *testing.T) {
	for want, words := range map[string][]string{
		"is negative":    {"-1m", "-1d"},
		"needs a unit":   {"5", "-1.5"},
		"not a length":   {"", "-", "d", "1d-1h", "--1s", "1h1d", "1.2.3d", "1d5", "1M", "inf"},
		"up to 292 year": {"16000w", "15000w9999d"},
	} {
		for _, word := range words {
			if d, err := ParseDuration(word); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%q gave %v, %v; want %s", word, d, err, want)
			}
		}
	}
}

func FuzzParseDuration(f *testing.F) {
	f.Add("1w2.5d3h4m")
	f.Add("+1h0.5s")
	f.Fuzz(func(t *testing.T, word string) {
		d, err := ParseDuration(word)
		if want, refused := time.ParseDuration(word); refused == nil && want >= 0 && (err != nil || d != want) {
			t.Errorf("%q gave %v, %v; Go reads %v", word, d, err, want)
		}
		if again, err := ParseDuration(Format(d)); err != nil || again != d {
			t.Errorf("%q gave %v, then %v, %v", word, d, again, err)
		}
	})
}

func TestZones(t *testing.T) {
	for name, want := range map[string]string{
		"+03:00": "+03:00 03:00", "+0300": "+03:00 03:00", "+03": "+03:00 03:00", "-03:30": "-03:30 20:30",
		"UTC": "UTC 00:00", "Asia/Tokyo": "Asia/Tokyo 09:00",
	} {
		zone, err := ParseZone(name)
		if err != nil {
			t.Fatal(err)
		}
		if got := zone.String() + time.Unix(0, 0).In(zone).Format(" 15:04"); got != want {
			t.Errorf("%s gave %s, want %s", name, got, want)
		}
	}
	if _, err := ParseZone("Asia/Tokio"); err == nil || !strings.Contains(err.Error(), `did you mean "Asia/Tokyo"`) {
		t.Errorf("a slip gave %v", err)
	}
}

func TestSleepEndsWithItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		start := time.Now()
		if !Sleep(ctx, time.Second) || Sleep(ctx, time.Hour) || time.Since(start) != time.Minute {
			t.Errorf("slept for %v", time.Since(start))
		}
	})
}

func TestAgesAreRough(t *testing.T) {
	for d, want := range map[time.Duration]string{90400 * time.Millisecond: "1m30s", 6*time.Hour + 59*time.Second: "6h", 1001*Day + time.Hour: "1001d"} {
		if got := FormatAge(d); got != want {
			t.Errorf("%v: %s", d, got)
		}
	}
}
