package feeds_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"ctwatch/internal/testbed"
)

// falseTicks has one true rise, from 98, and three that only false ticks trace.
func falseTicks() (lines []string) {
	add := func(symbol string, ticks ...[3]int) {
		for _, t := range ticks {
			lines = append(lines, fmt.Sprintf(`{"symbol":%q,"time":%d,"price":%d,"id":%d}`, symbol, 1709303400+t[0], t[1], t[2]))
		}
	}
	add("LATE", [3]int{1, 100, 1}, [3]int{3, 101, 2}, [3]int{2, 102, 3})
	add("RESENT", [3]int{1, 102, 1}, [3]int{1, 100, 2}, [3]int{1, 101, 3}, [3]int{1, 102, 1})
	add("JUMP", [3]int{1, 100, 1}, [3]int{2, 101, 2}, [3]int{3, 1010, 3}, [3]int{4, 100, 4})
	add("AHEAD", [3]int{1, 100, 1}, [3]int{3000, 100, 2}, [3]int{2, 100, 3}, [3]int{3, 100, 4}, [3]int{4, 100, 5})
	add("TRUE", [3]int{1, 98, 1}, [3]int{2, 99, 2}, [3]int{3, 100, 3})
	return lines
}

var screenFlags = []string{"--late", "drop", "--resent", "drop", "--max-jump", "5%"}

func TestReplayDropsFalseTicks(t *testing.T) {
	replay := []string{"replay", write(t, "day.jsonl", strings.Join(falseTicks(), "\n")), "--rules", write(t, "rules.yaml", riseRules)}
	if alerts, summary := run(t, replay...); strings.Count(alerts, "\n") != 4 || !strings.Contains(summary, "kept 3 ticks at which a symbol's time steps back") {
		t.Errorf("without the flags:\n%s%s", alerts, summary)
	}
	alerts, summary := run(t, slices.Concat(replay, screenFlags)...)
	if strings.Count(alerts, "\n") != 1 || !strings.Contains(alerts, `"TRUE"`) {
		t.Errorf("alerts:\n%s", alerts)
	}
	for _, want := range []string{"dropped 3 late ticks", "dropped 1 re-sent trade", "dropped 1 jump of more than 5%", "clock back 1 time"} {
		if !strings.Contains(summary, want) {
			t.Errorf("the summary lacks %q:\n%s", want, summary)
		}
	}
}

func TestRunDropsFalseTicks(t *testing.T) {
	kafka := testbed.Fake(t, testbed.Options{})
	var all []*kgo.Record
	for _, line := range falseTicks() {
		all = append(all, kgo.StringRecord(line))
	}
	fill(t, kafka, "ticks", all...)
	process, url := startRun(t, append([]string{"--brokers", kafka.Addr(), "--topic", "ticks"}, screenFlags...)...)
	for finding, count := range map[string]int{"step_back": 3, "resent": 1, "jump": 1, "clock_set_back": 1} {
		awaitPage(t, url+"/metrics", fmt.Sprintf("ctwatch_screened_ticks_total{finding=%q} %d\n", finding, count))
	}
	awaitPage(t, url+"/metrics", `ctwatch_alerts_total{kind="exact",rule="rise"} 1`)
	check(t, testbed.Until(t.Context(), func() error {
		if log := process.Stderr(); strings.Count(log, "time steps back") != 1 {
			return fmt.Errorf("not one warning:\n%s", log)
		}
		return nil
	}))
}

// A heartbeat closes the last bar, a volume-only print fills the last volume,
// and an id tells a re-sent trade.
func TestASavedOrProducedFeedGivesTheSameAlerts(t *testing.T) {
	const trade = `{"ev":"T","sym":"A","i":"%d","p":%d,"s":%d,"c":[%s],"t":%d}` + "\n"
	capture := write(t, "capture.jsonl", fmt.Sprintf(strings.Repeat(trade, 5)+`{"ev":"beat","t":1709303590}`,
		1, 10, 10, "", 1709303400, 2, 11, 10, "", 1709303460, 2, 11, 10, "", 1709303460, 3, 1, 5, "37", 1709303520, 4, 12, 5, "", 1709303521))
	vendor := []string{capture, "--config", write(t, "ctwatch.yaml", `
mapping:
  - {filter: {ev: T}, volume_only: {c: 37}, symbol: sym, time: t, price: p, size: s, id: i}
  - {filter: {ev: beat}, heartbeat: true, time: t}
`)}
	rules := write(t, "rules.yaml", `
rules:
  - {name: bars, pattern: [1, 2, 3], sample: {bars: 1m, grace: 2s}}
  - {name: volume, pattern: [1, 2, 3], sample: {volume: 10}}
  - {name: fall, pattern: [2, 1], sample: ticks}
`)
	placeless := regexp.MustCompile(`"id":"\w+"|"source":{[^}]*}`)
	alertsOf := func(input ...string) string {
		alerts, _ := run(t, append([]string{"replay", "--resent", "drop", "--rules", rules}, input...)...)
		return placeless.ReplaceAllString(alerts, "")
	}
	report := filepath.Join(t.TempDir(), "report.html")
	want := alertsOf(append(vendor, "--report", report)...)
	if strings.Count(want, "\n") != 2 || strings.Count(want, `"trigger_price":12,`) != 2 {
		t.Fatalf("alerts:\n%s", want)
	}
	if page, _ := os.ReadFile(report); !strings.Contains(string(page), "<dt>Ticks</dt><dd>4</dd>") {
		t.Error("the report does not count the 4 ticks that have a price")
	}

	kafka := testbed.Fake(t, testbed.Options{})
	topic := []string{"--brokers", kafka.Addr(), "--topic", "ticks"}
	run(t, slices.Concat([]string{"produce"}, vendor, topic)...)
	saved, _ := run(t, append([]string{"ticks", "--lossless"}, topic...)...)
	for _, input := range [][]string{topic, {write(t, "saved.jsonl", saved)}} {
		if got := alertsOf(input...); got != want {
			t.Errorf("%q:\n%swant\n%s", input, got, want)
		}
	}
}
