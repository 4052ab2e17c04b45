package files

import (
	"fmt"
	"strings"
	"testing"

	"ctwatch/internal/feed/files/table"
	"ctwatch/internal/scalar"
)

func TestTimesOfUnusualForms(t *testing.T) {
	checkReadings(t, []reading{
		{name: "every part in a column", content: "Year,Month,Day,Hour,Minute,Second,Close\n2024,3,5,9,30,7.5,1\n", options: in("Europe/Berlin"),
			want: "X 2024-03-05T08:30:07.5 1 0"},
		{name: "a month by name", content: "Year,Month,Day,Close\n2024,March,5,1\n", want: "X 2024-03-05 1 0"},
		{name: "parts by position", content: "20240305,9,30,1\n", options: columns("date,hour,minute,price"), want: "X 2024-03-05T09:30:00 1 0"},
		{name: "a part out of range", content: "date,hour,minute,price\n2024-03-05,9,75,1\n2024-03-05,24,0,2\n", want: "X 2024-03-06 2 0", says: "bad_time"},
		{name: "parts that repeat the time", content: "time,year,month,day,hour,minute,second,close\n2024-03-05 10:01:07,2024,3,5,10,1,7,1\n",
			want: "X 2024-03-05T10:01:07 1 0"},
		{name: "an hour that is a clock", content: "date,hour,price\n2024-03-05,09:30,1\n", want: "X 2024-03-05T09:30:00 1 0"},
		{name: "min as the minimum", content: "date,close,min,max\n2024-03-05,7,6,8\n", want: "X 2024-03-05 7 0"},
		{name: "milliseconds apart", content: "Date,Time,Milliseconds,Price\n2024-03-05,09:30:01,7,1\n", want: "X 2024-03-05T09:30:01.007 1 0"},
		{name: "seconds and nanos", content: "seconds,nanos,price\n1709649000,5,1\n", want: "X 2024-03-05T14:30:00.000000005 1 0"},
		{name: "a unit in the title", content: "ms_of_day,price,date\n34200150,1,20240305\n", want: "X 2024-03-05T09:30:00.15 1 0"},
		{name: "microseconds without colons", content: "date,time,price\n20240305,93000000123,1\n", want: "X 2024-03-05T09:30:00.000123 1 0"},
		{name: "years", content: "Date,Price\n1999,1\n2000,2\n", want: "X 1999-01-01 1 0 | X 2000-01-01 2 0"},
		{name: "months that spell days too", content: "date,close\n201012,1\n201101,2\n", want: "X 2010-12-01 1 0 | X 2011-01-01 2 0"},
		{name: "months with a dash", content: "month,close\n2024-03,1\n", want: "X 2024-03-01 1 0"},
		{name: "days of 1970 in seconds", content: "time,price\n52200,1\n138600,2\n", want: "X 1970-01-01T14:30:00 1 0 | X 1970-01-02T14:30:00 2 0"},
		{name: "days of 1971 in milliseconds", content: "time,price\n34560000000,1\n34646400000,2\n", want: "X 1971-02-05 1 0 | X 1971-02-06 2 0"},
		{name: "numbers of rows", content: "time,price\n1,5\n2,6\n", want: "X 1970-01-01T00:00:01 5 0 | X 1970-01-01T00:00:02 6 0", says: "dated 1970"},
		{name: "an exponent that loses nothing", content: "time,price\n1.70964906E12,1\n", want: "X 2024-03-05T14:31:00 1 0"},
		{name: "rounded, then saved in full", content: "time,price\n" + strings.Repeat("1709650000000,1\n", 3),
			want: "X 2024-03-05T14:46:40 1 0" + strings.Repeat(" | X 2024-03-05T14:46:40 1 0", 2), says: "rounded to 6 digits"},
		{name: "a clock under an unknown title", content: "date,at,price\n2024-03-05,930,1\n2024-03-05,931,1\n2024-03-05,932,1\n",
			want: "X 2024-03-05 1 0" + strings.Repeat(" | X 2024-03-05 1 0", 2), says: `share their "date"`},
		{name: "JSON with dates as numbers", content: `{"time":20240305,"price":1}`, want: "X 2024-03-05 1 0"},
		{name: "JSON with a date and a time", content: `{"date":"2024-03-05","time":"09:30:00","price":1}`, want: "X 2024-03-05T09:30:00 1 0"},
	})
}

func TestImplausibleTimesStop(t *testing.T) {
	day := func(unit scalar.Unit) Options { return with(table.Options{Date: "2024-03-05", Unit: unit}) }
	unit := func(unit scalar.Unit) Options { return with(table.Options{Unit: unit}) }
	checkRefusals(t, []refusal{
		{"milliseconds without colons", "time,price\n143000123,1\n", "--date", day(0), "X 2024-03-05T14:30:00.123 1 0"},
		{"hours and minutes", "time,price\n930,1\n", "--date", day(0), "X 2024-03-05T09:30:00 1 0"},
		{"nanoseconds since midnight", "time,price\n34200000000001,1\n", "--time-unit", day(scalar.Nanoseconds), "X 2024-03-05T09:30:00.000000001 1 0"},
		{"parts without a date", "hour,minute,price\n9,30,1\n", "--date", day(0), "X 2024-03-05T09:30:00 1 0"},
		{"years", "time,price\n2001,1\n", "name the column year", columns("year,price"), "X 2001-01-01 1 0"},
		{"a count beside a date", "date,time,price\n20240305,34270,1\n", "is no time of day", unit(scalar.Seconds), "X 2024-03-05T09:31:10 1 0"},
		{"a count or a clock", "date,time,price\n20240305,34200,1\n", "--time-unit hhmmss", with(table.Options{ClockTimes: true}), "X 2024-03-05T03:42:00 1 0"},
		{"hours beside a date", "date,time,price\n20240305,9,1\n", "hour or minute", columns("date,hour,price"), "X 2024-03-05T09:00:00 1 0"},
		{"the ticks of .NET", "time,price\n638452458000000000,1\n", "no plausible time", unit(scalar.Nanoseconds), "X 1990-03-26T11:54:18 1 0"},
		{"rounded", "time;price\n1,70965E+12;1\n", "rounded to 6 digits", unit(scalar.Milliseconds), "X 2024-03-05T14:46:40 1 0"},
		{"JSON since midnight", `{"time":34200150,"price":1}`, "--date", day(scalar.Milliseconds), "X 2024-03-05T09:30:00.15 1 0"},
		{"JSON, rounded", `{"time":1.70965E+12,"price":1}`, "rounded", unit(scalar.Milliseconds), "X 2024-03-05T14:46:40 1 0"},
	})
	read(t, unit(scalar.Seconds), write(t, "X.csv", "time,price\n34200.5,1\n")).wantError(t, "give it with --date")
}

func TestACountSinceMidnightShowsAfterItsFirstMinute(t *testing.T) {
	content := "date,time,price\n" + rows(10_000, func(i int) string { return fmt.Sprintf("20240305,%d,1", 34200000+10*i) })
	read(t, Options{}, write(t, "X.csv", content)).wantError(t, "34261000", "--time-unit")
}

func TestTheRepeatedHourInEveryForm(t *testing.T) {
	const want = "A 2024-10-26T23:30:00 0 0 | A 2024-10-27 1 0 | A 2024-10-27T00:30:00 2 0 | A 2024-10-27T01:00:00 3 0 | A 2024-10-27T01:30:00 4 0 | A 2024-10-27T02:00:00 5 0"
	clocks := []string{"01:30", "02:00", "02:30", "02:00", "02:30", "03:00"}
	record := func(i int, zone string) string {
		return fmt.Sprintf(`{"symbol":"A","time":"2024-10-27T%s:00%s","price":%d}`, clocks[i], zone, i)
	}
	berlin := in("Europe/Berlin")
	checkReadings(t, []reading{
		{name: "JSON", content: rows(6, func(i int) string { return record(i, "") }), options: berlin, want: want},
		{name: "JSON, newest first", content: rows(6, func(i int) string { return record(5-i, "") }), options: berlin, want: want},
		{name: "JSON with offsets, which stay", content: record(1, "+02:00") + "\n" + record(2, "+02:00") + "\n" + record(3, "+02:00") + "\n", options: berlin,
			want: "A 2024-10-27 1 0 | A 2024-10-27T00:30:00 2 0 | A 2024-10-27 3 0", says: "steps back at 1 tick, first at line 3"},
		{name: "hourly bars", content: "time,close\n2024-10-27 01:00,1\n2024-10-27 02:00,2\n2024-10-27 02:00,3\n", options: berlin,
			want: "X 2024-10-26T23:00:00 1 0 | X 2024-10-27 2 0 | X 2024-10-27T01:00:00 3 0"},
	})
}
