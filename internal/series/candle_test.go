package series

import (
	"testing"
	"time"
)

func TestWhereCandlesBegin(t *testing.T) {
	for _, c := range []struct{ length, hours, zone, at, want string }{
		{"1d", "", "", "2024-03-10T04:59:59Z", "2024-03-10T00:00:00Z"},
		{"1d", "00:00-24:00", "America/New_York", "2024-03-10T04:59:59Z", "2024-03-09T05:00:00Z"},
		{"1d", "00:00-24:00", "America/New_York", "2024-03-11T04:00:00Z", "2024-03-11T04:00:00Z"},
		{"4h", "00:00-24:00", "Asia/Kolkata", "2024-03-11T04:00:00Z", "2024-03-11T02:30:00Z"},
		{"4h", "09:30-16:00", "America/New_York", "2024-03-11T19:59:00Z", "2024-03-11T17:30:00Z"},
		{"1w", "", "", "2024-03-10T23:59:59Z", "2024-03-04T00:00:00Z"},
		{"1w", "", "", "2024-03-11T00:00:00Z", "2024-03-11T00:00:00Z"},
		{"1w", "", "", "1965-03-11T00:00:00Z", "1965-03-08T00:00:00Z"},
		{"1w", "09:30-16:00", "America/New_York", "2024-03-08T15:00:00Z", "2024-03-04T14:30:00Z"},
		{"1w", "18:00-17:00", "America/New_York", "2024-03-03T23:30:00Z", "2024-03-03T23:00:00Z"}, // Sunday evening opens the week
		{"1w", "18:00-17:00", "America/New_York", "2024-03-08T21:00:00Z", "2024-03-03T23:00:00Z"},
	} {
		by, _ := Parse("candles", c.length)
		if c.hours != "" {
			by.Hours = hoursIn(t, c.hours, c.zone)
		}
		at, _ := time.Parse(time.RFC3339, c.at)
		if start, _ := by.Bar(at.UnixNano()); time.Unix(0, start).UTC().Format(time.RFC3339) != c.want {
			t.Errorf("%+v: it begins at %v", c, time.Unix(0, start).UTC())
		}
	}
}

func TestACandleOfAWeekLeavesOutItsNights(t *testing.T) {
	by, _ := Parse("candles", "1w")
	by.Hours = hoursIn(t, "09:00-17:00", "UTC")
	monday := time.Date(2024, 3, 4, 0, 0, 0, 0, time.UTC)
	var maker CandleMaker
	for _, p := range []struct {
		hour  time.Duration
		price float64
	}{{10, 5}, {11, 6}, {20, 99}, {34, 4}, {44, -99}} {
		maker.Push(&by, &Candle{monday.Add(p.hour * time.Hour).UnixNano(), p.price, p.price, p.price, p.price, 1})
	}
	if got, _ := maker.Close(&by); got != (Candle{monday.Add(9 * time.Hour).UnixNano(), 5, 6, 4, 4, 3}) {
		t.Errorf("got %+v", got)
	}
}
