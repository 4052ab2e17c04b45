package spelling

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
	"pgregory.net/rapid"
)

func TestNumbers(t *testing.T) {
	for _, c := range []struct {
		mark Mark
		want float64
		all  string
	}{
		{Point, 1234.5, "1234.5|1,234.5|1'234.50|1 234.5|$1,234.5|US$ 1234.5|1234.5 USD|+1234.5|1.2345E3|1.2345K"},
		{Comma, 1234.5, "1234,5|1.234,5|1\u202f234,5|1234,50 €|R$ 1.234,5|1234,5 zł|1,2345e+3|1,2345 k"},
		{0, 1234.5, "1234.5|1234,5|1,234.5|1.234,5"},
		{Point, -0.5, "-0.5|-.5|−0.5|(0.5)|($0.50)|0.5-|-$0.5|$-0.5"},
		{Point, 1234567, "1,234,567|12,34,567|1234567.|1.234567M"},
		{0, 0.125, "0,125|0.125"},
	} {
		for s := range strings.SplitSeq(c.all, "|") {
			n := Numbers{Mark: c.mark}
			if got, err := n.Size([]byte(s)); err != nil || got != c.want {
				t.Errorf("%q under %q: got %v, %v", s, c.mark, got, err)
			}
		}
	}
}

func TestWhatIsNoPrice(t *testing.T) {
	n := Numbers{Mark: Point}
	for s := range strings.SplitSeq("|NaN|inf|1e999|0x10|12,5|1,23,4|1,2345|0,123|1.2.3|1,234 567|--1|-(1)|(1|1-2|5%|5K|ca. 5|Rs.500|110'165|1,234e3|1_000", "|") {
		if got, err := n.Price([]byte(s)); !errors.Is(err, ErrUnreadable) {
			t.Errorf("%q: got %v, %v", s, got, err)
		}
	}
	if got, err := new(Numbers).Price([]byte("1,234")); !errors.Is(err, ErrAmbiguous) {
		t.Errorf("1,234 without a mark: got %v, %v", got, err)
	}
}

func TestNumbersAsLocalesPrintThem(t *testing.T) {
	marks := map[string]Mark{"en": Point, "en-IN": Point, "de-CH": Point, "de": Comma, "fr": Comma, "ru": Comma, "sv": Comma}
	rapid.Check(t, func(t *rapid.T) {
		want := float64(rapid.Int64Range(-1e13, 1e13).Draw(t, "cents")) / 100
		for locale, mark := range marks {
			s, n := message.NewPrinter(language.MustParse(locale)).Sprintf("%.2f", want), Numbers{Mark: mark}
			if got, err := n.Price([]byte(s)); err != nil || got != want {
				t.Fatalf("%s: %q gave %v, %v", locale, s, got, err)
			}
		}
	})
}

func TestTimes(t *testing.T) {
	for want, all := range map[string]string{
		"2024-03-13T00:00:00Z": "2024-03-13|2024/3/13|2024.03.13|20240313|13032024|13.03.2024|13/3/24|130324|13-Mar-24|13MAR2024|Mar 13, 2024|" +
			"March 13th, 2024|Wed, 13 Mar 2024|13. März 2024|13 de marzo de 2024|2024-Mar-13|2024年3月13日|2024. 3. 13.|2024-03-13 12 AM|2024-03-12 24:00",
		"2024-03-01T00:00:00Z": "Mar 2024",
		"2024-03-13T14:00:00Z": "2024031314|2024-03-13 02-PM",
		"2024-03-13T14:05:00Z": "202403131405|20240313140500|20240313 1405|20240313-14:05:00|20240313T140500Z|2024-03-13 2:05pm|2024-03-13 14.05.00|" +
			"13/03/2024, 14:05|13/Mar/2024:15:05:00 +0100|Wed Mar 13 14:05:00 UTC 2024|Mar 13, 2024 at 9:05 AM EST|2024-03-13 10:05 ET|" +
			"2024-03-13 19:35:00 +0530 IST|Wed Mar 13 2024 15:05:00 GMT+0100 (Central European Standard Time)|2024-03-13T15:05+01[Europe/Paris]",
		"2024-03-13T14:05:06.078Z": "2024-03-13 14:05:06,078|2024-03-13 14:05:06:078|20240313140506078|20240313 140506078|2024-03-13 14:05:06.0780000001",
	} {
		for s := range strings.SplitSeq(all, "|") {
			times := Times{Zone: time.UTC, Order: DMY, Numbering: Calendar}
			if ns, err := times.Time([]byte(s)); err != nil || time.Unix(0, ns).UTC().Format(time.RFC3339Nano) != want {
				t.Errorf("%q: got %v, %v; want %s", s, time.Unix(0, ns).UTC(), err, want)
			}
		}
	}
}

func TestWhatIsNoTime(t *testing.T) {
	times := Times{Zone: time.UTC, Order: DMY, Numbering: Calendar}
	for s := range strings.SplitSeq("|2024|2024-13-01|2023-02-29|00/00/0000|03/13/2024|Mar 13|9999-12-31|2024-03-13 25:00|2024-03-13 10:60|"+
		"2024-03-13 13:00 PM|2024-03-13 14|2024-03-13 later|2024-03-13 10:00+25|2024-03-13 10:00 EST+1|14:05:00", "|") {
		if ns, err := times.Time([]byte(s)); !errors.Is(err, ErrUnreadable) {
			t.Errorf("%q: got %v, %v", s, time.Unix(0, ns).UTC(), err)
		}
	}
}

func TestTimesAsGoFormatsThem(t *testing.T) {
	layouts := []string{
		time.DateTime, time.ANSIC, time.RubyDate, time.RFC1123Z, time.RFC3339, "01/02/2006 3:04:05 PM", "20060102 150405", "2 January 2006 15:04:05",
	}
	rapid.Check(t, func(t *rapid.T) {
		zone, err := time.LoadLocation(rapid.SampledFrom([]string{"UTC", "America/New_York", "Australia/Lord_Howe", "Asia/Kathmandu"}).Draw(t, "zone"))
		if err != nil {
			t.Fatal(err)
		}
		times := Times{Zone: zone, Order: MDY, Numbering: Calendar}
		want := time.Unix(rapid.Int64Range(6e8, 4e9).Draw(t, "unix"), 0).In(zone)
		for _, layout := range layouts {
			s := want.Format(layout)
			ns, err := times.Time([]byte(s))
			// Where a wall clock occurs twice, the first is taken.
			if got := time.Unix(0, ns).In(zone); err != nil || got.Format(layout) != s || got.After(want) {
				t.Fatalf("%q gave %v, %v", s, got, err)
			}
		}
	})
}

func TestClocksThatChangeBefore1970(t *testing.T) {
	zone, err := time.LoadLocation("America/New_York")
	if err != nil {
		t.Fatal(err)
	}
	times := Times{Zone: zone, Numbering: Calendar}
	for _, c := range [][2]string{{"01:50", "05:50"}, {"02:00", "07:00"}, {"01:55", "05:55"}} {
		ns, err := times.Time([]byte("1968-10-27 " + c[0]))
		if got := time.Unix(0, ns).UTC().Format("15:04"); err != nil || got != c[1] {
			t.Errorf("%s is %s in UTC, %v; want %s", c[0], got, err, c[1])
		}
	}
}

func FuzzNumbers(f *testing.F) {
	for _, s := range []string{"1,234.5", "($1.5)", "65.59K", "1e-7", "1\xa0234,5\x80"} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		for _, mark := range []Mark{0, Point, Comma} {
			n := Numbers{Mark: mark}
			got, err := n.Size([]byte(s))
			if err == nil && (math.IsNaN(got) || math.IsInf(got, 0)) {
				t.Fatalf("%q gave %v", s, got)
			}
			if want, refused := strconv.ParseFloat(s, 64); mark != Comma && err == nil && refused == nil && got != want {
				t.Fatalf("%q gave %v, but strconv %v", s, got, want)
			}
		}
	})
}

func FuzzTimes(f *testing.F) {
	for _, s := range []string{"2024-03-13 14:05:06.078", "2024-03-13 14:05:06+01:00", "Wed Mar 13 14:05:00 UTC 2024", "13/3/24 2:05 PM", "45352,5"} {
		f.Add(s, "093000")
	}
	f.Fuzz(func(t *testing.T, s, clock string) {
		var evidence OrderEvidence
		evidence.Add([]byte(s))
		FormOf([]byte(s))
		for _, numbering := range []Numbering{Epoch, Calendar, Serial} {
			times := Times{Zone: time.UTC, Numbering: numbering}
			_, _ = times.Later([]byte(s), []byte(clock), 0) // it must not panic, nor spoil what follows
			got, err := times.Time([]byte(s))
			for _, layout := range []string{time.DateOnly, time.DateTime, "2006-01-02 15:04:05Z07:00", "Jan 2, 2006 3:04 PM"} {
				if want, refused := time.Parse(layout, s); err == nil && refused == nil && !want.Equal(time.Unix(0, got)) {
					t.Fatalf("%q gave %v, but package time %v", s, time.Unix(0, got).UTC(), want)
				}
			}
		}
	})
}
