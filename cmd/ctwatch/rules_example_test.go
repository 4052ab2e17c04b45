package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/testbed"
	"ctwatch/internal/testenv"
)

// printed runs a command that must succeed.
func printed(t *testing.T, stdin string, args ...string) string {
	t.Helper()
	var stdout, stderr strings.Builder
	if execute(t.Context(), args, strings.NewReader(stdin), &stdout, &stderr) != 0 {
		t.Fatalf("%s: %s", args, &stderr)
	}
	return stdout.String()
}

func TestRulesExampleExplainAndCheckFromATopic(t *testing.T) {
	kafka := testbed.Fake(t, testbed.Options{})
	if err := kafka.CreateTopic(t.Context(), "ticks", 2); err != nil {
		t.Fatal(err)
	}
	call := func(stdin, command string, more ...string) string {
		return printed(t, stdin, append(append(strings.Fields(command), more...), "--brokers", kafka.Addr(), "--topic", "ticks")...)
	}
	table := "symbol,time,price\nB,2024-03-01T10:01:00Z,99\n"
	for minute, price := range []int{100, 140, 110, 130, 120, 150, 105, 160} {
		table += fmt.Sprintf("A,2024-03-01T10:0%d:00Z,%d\n", minute, price)
	}
	call(table, "produce -")
	got := call("", "rules example --symbol A --from 2024-03-01T10:00:30Z --to 2024-03-01T10:03:30Z --points 12")
	if !strings.Contains(got, "pattern: [3, 1, 2]\n") {
		t.Errorf("got\n%s", got)
	}
	// Only the tick after the range shows that its last price is a turn.
	got = call("", "rules example --symbol A --from 2024-03-01T10:00:00Z --to 2024-03-01T10:06:30Z")
	if !strings.Contains(got, "pattern: [0, 80, 20, 60, 40, 100, 10]\n") {
		t.Errorf("got\n%s", got)
	}
	rule := saveRule(t, got)
	if got = call("", "rules explain --symbol A --rules", rule); !strings.Contains(got, "The rule fired at 2024-03-01T10:07:00Z") {
		t.Errorf("got\n%s", got)
	}
	got = call("", "rules check --rules", rule)
	if !strings.Contains(got, `"real_alerts":1,`) || !strings.Contains(got, `"real_per_day":210}`) { // once in seven minutes
		t.Errorf("got\n%s", got)
	}
	call("symbol,time,price\nA,2024-03-01T10:08:00Z,150\n", "produce -")
	onCandles := call("", "rules example --symbol A --from 2024-03-01T10:00:00Z --to 2024-03-01T10:06:30Z --sample candles:1m")
	if got = call("", "rules explain --symbol A --rules", saveRule(t, onCandles)); !strings.Contains(got, "The rule fired at 2024-03-01T10:08:00Z") {
		t.Errorf("got\n%s\nfor\n%s", got, onCandles)
	}
}

func saveRule(t *testing.T, source string) string {
	path := filepath.Join(t.TempDir(), "rule.yaml")
	if err := os.WriteFile(path, []byte(source), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestRandomStretchesOfBitcoinRecur(t *testing.T) {
	path := testenv.Shared(t, "ticks/btcusdt-hourly-2018-2022.csv")
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	rows := strings.Split(strings.TrimSpace(string(data)), "\n")[1:]
	timeOf := func(row int) time.Time {
		when, err := time.Parse(time.DateTime, rows[row][:len(time.DateTime)])
		if err != nil {
			t.Fatal(err)
		}
		return when
	}
	random, good := rand.New(rand.NewPCG(1, 0)), 0
	for range 20 {
		bars := 60 + random.IntN(241)
		first := random.IntN(len(rows) - bars)
		from, to := timeOf(first), timeOf(first+bars)
		rule := saveRule(t, printed(t, "", "rules", "example", path, "--from", from.Format(time.RFC3339), "--to", to.Format(time.RFC3339)))
		printed(t, "", "rules", "test", "--rules", rule)
		own, others := false, 0
		for line := range strings.Lines(printed(t, "", "replay", path, "--rules", rule)) {
			a, err := alert.Parse([]byte(line))
			if err != nil {
				t.Fatal(err)
			}
			begins, ends := a.Points[0].Time, a.Points[len(a.Points)-1].Time
			shared, union := min(ends, to.UnixNano())-max(begins, from.UnixNano()), max(ends, to.UnixNano())-min(begins, from.UnixNano())
			own = own || shared > union/2
			if shared <= 0 {
				others++
			}
		}
		t.Logf("%d bars from %v: found %v, and %d others", bars, from, own, others)
		if own && others >= 1 && others <= 300 {
			good++
		}
	}
	if good < 17 {
		t.Errorf("%d of 20 rules find their stretch and 1 to 300 others, want 17", good)
	}
}

func TestRulesOnTheCandlesOfRandomStretchesFindThem(t *testing.T) {
	path, random := testenv.Shared(t, "ticks/btcusdt-hourly-2018-2022.csv"), rand.New(rand.NewPCG(2, 0))
	for _, sample := range []string{"candles:4h", "candles:4h,strength:2..10", "candles:6h", "candles:12h,strength:1..3"} {
		from := time.Date(2019, 1, 1+random.IntN(1000), 0, 0, 0, 0, time.UTC)
		to := from.AddDate(0, 0, 15+random.IntN(10))
		rule := saveRule(t, printed(t, "", "rules", "example", path, "--sample", sample, "--from", from.Format(time.DateOnly), "--to", to.Format(time.DateOnly)))
		printed(t, "", "rules", "test", "--rules", rule)
		own := false
		for line := range strings.Lines(printed(t, "", "replay", path, "--rules", rule)) {
			a, err := alert.Parse([]byte(line))
			if err != nil {
				t.Fatal(err)
			}
			begins, ends := a.Points[0].Time, a.Points[len(a.Points)-1].Time
			own = own || min(ends, to.UnixNano())-max(begins, from.UnixNano()) > (max(ends, to.UnixNano())-min(begins, from.UnixNano()))/2
		}
		if !own {
			t.Errorf("the rule on %s from %v to %v does not find that stretch", sample, from, to)
		}
	}
}
