package feed_test

import (
	"strings"
	"testing"
	"time"

	"ctwatch/internal/feed"
	"ctwatch/internal/scalar"
)

func zone(t *testing.T, name string) *time.Location {
	t.Helper()
	loc, err := time.LoadLocation(name)
	if err != nil {
		t.Fatal(err)
	}
	return loc
}

func TestImplausibleTimesAreNotTakenInSilence(t *testing.T) {
	const stop, warn, pass = "stop", "warn", "pass"
	for want, times := range map[string]string{
		stop: `2024 20240301 34200 34200.5 34200000 93000 "143000123" 143000100000000 202403011430 5000000000`,
		warn: `0 7 -86400 1.7093E+12 1.70930e9 "1970-01-20T18:48:23Z"`,
		pass: `1709303400 1.7093034E9 1709303400000 157852800 157905000000 "1962-01-02" null`,
	} {
		for written := range strings.FieldsSeq(times) {
			d := newDecoder(t, feed.Options{})
			if _, err := d.Decode(t.Context(), []byte("K"), []byte(`{"price":1,"time":`+written+`}`), opening); err != nil {
				t.Fatal(err)
			}
			got := pass
			if d.Misdated() != nil && strings.Contains(d.Caveat(), "--time-unit") {
				got = stop
			} else if d.Caveat() != "" {
				got = warn
			}
			if got != want {
				t.Errorf("%s: got %s (%s), want %s", written, got, d.Caveat(), want)
			}
		}
	}
}

func TestADateAndAUnitSettleATime(t *testing.T) {
	o := feed.Options{Date: "2024-03-01", Unit: scalar.Microseconds, Location: zone(t, "America/New_York")}
	for written, want := range map[string]string{
		"34201000000": "1s", "5400000000": "-8h0m0s", `"09:30:02.5"`: "2.5s", "1709303403000": "3s", `"2024-03-01T14:30:04Z"`: "4s",
	} {
		wantOutcome(t, o, "A", `{"price":1,"time":`+written+`}`, "A "+want+" 1 0")
	}
	_, err := newDecoder(t, feed.Options{}).Decode(t.Context(), []byte("A"), []byte(`{"price":1,"time":"09:30:00"}`), 0)
	if err == nil || !strings.Contains(err.Error(), "--date") {
		t.Errorf("got %v", err)
	}
}

func TestTheRecordsTimestampTellsTheRepeatedHourApart(t *testing.T) {
	for name, change := range map[string]time.Time{
		"America/New_York": time.Date(2024, 11, 3, 6, 0, 0, 0, time.UTC), "Europe/London": time.Date(2024, 10, 27, 1, 0, 0, 0, time.UTC),
	} {
		loc := zone(t, name)
		d := newDecoder(t, feed.Options{Location: loc})
		for at := change.Add(-2*time.Hour - time.Second); at.Before(change.Add(2 * time.Hour)); at = at.Add(10 * time.Minute) {
			record := `{"price":1,"time":"` + at.In(loc).Format(time.DateTime) + `"}`
			ticks, err := d.Decode(t.Context(), []byte("A"), []byte(record), at.Add(2*time.Second).UnixNano())
			if err != nil || ticks[0].Time != at.UnixNano() {
				t.Errorf("%s in %s: got %v, %v; want %v", record, name, ticks, err, at)
			}
		}
	}
}
