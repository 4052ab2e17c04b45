package series

import (
	"math"
	"testing"
	"time"

	"ctwatch/internal/clock"
)

func hoursIn(t testing.TB, hours, zone string) *Hours {
	t.Helper()
	location, err := clock.ParseZone(zone)
	if err != nil {
		t.Fatal(err)
	}
	h, err := ParseHours(hours, location)
	if err != nil {
		t.Fatal(err)
	}
	return h
}

func utc(t testing.TB, moment string) int64 {
	t.Helper()
	parsed, err := time.Parse("2006-01-02 15:04", moment)
	if err != nil {
		t.Fatal(err)
	}
	return parsed.UnixNano()
}

func TestBarsWithinHours(t *testing.T) {
	const newYork = "America/New_York"
	for _, c := range []struct {
		hours, zone    string
		bar            time.Duration
		at, start, end string // in UTC
	}{
		{"09:30-16:00", newYork, time.Hour, "2024-03-08 15:45", "2024-03-08 15:30", "2024-03-08 16:30"},
		{"09:30-16:00", newYork, time.Hour, "2024-03-11 19:45", "2024-03-11 19:30", "2024-03-11 20:00"},
		{"09:30-16:00", newYork, clock.Day, "2024-03-11 13:30", "2024-03-11 13:30", "2024-03-11 20:00"},
		{"09:30-16:00", newYork, clock.Week, "2024-03-11 13:30", "2024-03-07 14:30", "2024-03-13 20:00"},
		{"17:00-17:00", newYork, clock.Day, "2024-11-03 21:30", "2024-11-02 21:00", "2024-11-03 22:00"}, // 25 hours
		{"02:30-04:00", newYork, clock.Day, "2024-03-10 07:10", "2024-03-10 07:00", "2024-03-10 08:00"}, // 02:30 is skipped
		{"01:30-03:00", newYork, clock.Day, "2024-11-03 06:10", "2024-11-03 05:30", "2024-11-03 08:00"}, // 01:30 comes twice
		{"00:00-24:00", "America/Santiago", clock.Day, "2024-09-08 12:00", "2024-09-08 04:00", "2024-09-09 03:00"},
		{"9:15–15:30", "+05:30", time.Hour, "1969-12-30 04:50", "1969-12-30 04:45", "1969-12-30 05:45"},
		{"22:00-04:00", "Australia/Sydney", clock.Day, "2040-12-31 12:00", "2040-12-31 11:00", "2040-12-31 17:00"},
	} {
		by := Sampling{Method: Bars, Interval: c.bar, Hours: hoursIn(t, c.hours, c.zone)}
		if start, end := by.Bar(utc(t, c.at)); start != utc(t, c.start) || end != utc(t, c.end) || by.Hours.Hides(start) || by.Hours.Hides(end-1) {
			t.Errorf("%v: from %v to %v", c, time.Unix(0, start).UTC(), time.Unix(0, end).UTC())
		}
	}
}

func TestHoursFollowTheZonesClockAllYear(t *testing.T) {
	for _, zone := range []string{"America/New_York", "Europe/London", "Australia/Lord_Howe", "Pacific/Kiritimati", "Pacific/Pago_Pago"} {
		day, night := hoursIn(t, "09:30-16:00", zone), hoursIn(t, "16:00-09:30", zone)
		for at := utc(t, "2024-01-01 00:00"); at < utc(t, "2025-01-01 00:00"); at += int64(30 * time.Minute) {
			shown := time.Unix(0, at).In(day.zone).Format("15:04")
			if open := "09:30" <= shown && shown < "16:00"; day.Hides(at) == open || night.Hides(at) != open {
				t.Fatalf("%s at %v", zone, time.Unix(0, at).In(day.zone))
			}
		}
	}
}

func FuzzHours(f *testing.F) {
	for _, at := range []int64{0, math.MinInt64, math.MaxInt64, 1730611800e9} {
		f.Add("09:30-16:00", at)
		f.Add("23:59:59 - 24:00", at)
	}
	zone := hoursIn(f, "00:00-24:00", "America/New_York").zone
	f.Fuzz(func(t *testing.T, word string, at int64) {
		h, err := ParseHours(word, zone)
		if err != nil {
			return
		}
		if again, _ := ParseHours(h.String(), zone); again != h {
			t.Errorf("%q is spelled %q, which reads as %v", word, h, again)
		}
		if s := h.Session(at); s.Open > at || s.Next <= at && s.Next != Never || s.Close < s.Open || s.Close > s.Next {
			t.Errorf("%q at %d: %+v", word, at, s)
		}
	})
}
