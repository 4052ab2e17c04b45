package notify

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"gopkg.in/yaml.v3"

	"ctwatch/internal/alert"
	"ctwatch/internal/yamlfile"
)

var now = time.Date(2024, 3, 1, 14, 39, 0, 0, time.UTC)

func read(source string) (receivers []*Receiver, err error) {
	d := &yamlfile.Decoder{Settings: true}
	d.Documents("f.yaml", []byte(source), func(root *yaml.Node) { receivers = ReadSettings(d, root, DefaultMaxAge) })
	return receivers, d.Err()
}

func TestMistakesAreNamedWithoutSecrets(t *testing.T) {
	const address = "http://127.0.0.1/SECRET"
	for source, want := range map[string]string{
		"{desk: URL}":                                    "write a list",
		"[URL]":                                          "write a list",
		"[{slack: URL}]":                                 "needs a name",
		"[{name: URL, slack: URL}]":                      "needs a name",
		"[{name: a}]":                                    "exactly one of",
		"[{name: a, slack: URL, webhook: URL}]":          "exactly one of",
		"[{name: a, slack:URL}]":                         "a colon and a space",
		"[{name: a, slack: URL%zz}]":                     "must start with http",
		"[{name: a, slack: hooks/SECRET}]":               "must start with http",
		"[{name: a, slack: {file: URL}}]":                "no such file",
		"[{name: a, slack: {env: URL}}]":                 "is not set",
		"[{name: a, slack: {env: NO_SUCH_VARIABLE}}]":    "NO_SUCH_VARIABLE is not set",
		"[{name: a, slack: {URL}}]":                      "{file: PATH}",
		"[{name: a, webhook: URL, secret: SECRET}]":      "24 to 64 bytes",
		"[{name: a, slack: URL, resolve_after: 1m}]":     "only for alertmanager",
		"[{name: a, slack: URL, severity: high}]":        "unknown value",
		"[{name: a, slack: URL, symbol: A}]":             "symbols",
		"[{name: a, slack: URL, rules: []}]":             "empty list",
		"[{name: a, slack: URL, min_fit: 97}]":           "between -1 and 1",
		"[{name: a, slack: URL, timeout: 0s}]":           "more than 0",
		"[{name: a, slack: URL}, {name: a, slack: URL}]": "two receivers",
	} {
		_, err := read(strings.ReplaceAll(source, "URL", address))
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%s: got %v, want %q", source, err, want)
		}
	}
}

func TestFilter(t *testing.T) {
	file := filepath.Join(t.TempDir(), "url")
	if err := os.WriteFile(file, []byte("http://127.0.0.1/x\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	receivers, err := read(fmt.Sprintf(`[{name: a, slack: {file: %q}, rules: "v-*", symbols: ["BTC*", "!BTCDOWN*"],
  severity: [warning, critical], labels: {desk: [crypto, fx]}, min-fit: 0.9}]`, file))
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		change func(*alert.Alert)
		passes bool
	}{
		"as it is":      {func(*alert.Alert) {}, true},
		"without a fit": {func(a *alert.Alert) { a.Fit, a.Unpriced = 0, true }, true},
		"rule":          {func(a *alert.Alert) { a.Rule = "spike" }, false},
		"symbol":        {func(a *alert.Alert) { a.Symbol = "BTCDOWN" }, false},
		"severity":      {func(a *alert.Alert) { a.Severity = "info" }, false},
		"label":         {func(a *alert.Alert) { a.Labels["desk"] = "rates" }, false},
		"no label":      {func(a *alert.Alert) { a.Labels = nil }, false},
		"fit":           {func(a *alert.Alert) { a.Fit = 0.89 }, false},
	} {
		a := &alert.Alert{Rule: "v-reversal", Symbol: "BTC-USD", Severity: "warning", Labels: map[string]string{"desk": "fx"}, Fit: 0.9}
		c.change(a)
		if receivers[0].Filter.passes(a) != c.passes {
			t.Errorf("%s: passes should be %v", name, c.passes)
		}
	}
}

func FuzzSettings(f *testing.F) {
	f.Add("[{name: a, webhook: 'http://127.0.0.1/', secret: {env: X}, labels: {a: [b]}, min_fit: 1, max_age: 1m}]")
	f.Fuzz(func(t *testing.T, source string) {
		if strings.Contains(source, "file") || strings.Contains(source, `\`) {
			t.Skip("it could name any file")
		}
		receivers, err := read(source)
		for _, r := range receivers {
			if err == nil && (r.Name == "" || r.url.Empty() || r.Timeout <= 0 || protocols[r.Kind].compose == nil) {
				t.Errorf("accepted %+v", r)
			}
		}
	})
}

// slackText composes a message, checks it against Slack's limits, and returns its sections.
func slackText(t *testing.T, items []item) (string, int) {
	t.Helper()
	m := composeSlack(&Receiver{MaxAge: time.Minute, Dashboard: "http://127.0.0.1"}, items, now)
	var body struct {
		Text   string
		Blocks []struct{ Text struct{ Text string } }
	}
	if err := json.Unmarshal(m.body, &body); err != nil || len(body.Blocks) > 50 || m.alerts < 1 {
		t.Fatalf("%d blocks, %d alerts: %v", len(body.Blocks), m.alerts, err)
	}
	var sections []string
	for _, block := range body.Blocks {
		if n := len(block.Text.Text); n == 0 || n > 3000 {
			t.Errorf("a section has %d bytes", n)
		}
		sections = append(sections, block.Text.Text)
	}
	all := strings.Join(sections, "\n")
	if rest := ownLink.ReplaceAllString(all+body.Text, ""); strings.ContainsAny(rest, "<>") {
		t.Errorf("Slack would act on %s", rest)
	}
	return all, m.alerts
}

var ownLink = regexp.MustCompile(`<http://127\.0\.0\.1/[^<>|]*\|charts?>`)

func TestSlackMessage(t *testing.T) {
	it := testItem(now)
	it.sequence, it.Scale, it.Symbol, it.TriggerPrice, it.Levels[0].Price = 7, "0.3%", "<!channel>", 61210.5, 61190.0000001
	want := "`&lt;!channel&gt;` broke up at 61210.5: `ctwatch-test` · <http://127.0.0.1/?alert=7&amp;id=" + it.ID.String() + "|chart>\n" +
		"`stop` 61190 · `target` 102\ninfo · exact · fit 1.000 · scale `0.3%` · 1 Mar 14:39:00 UTC\n`test=true`"
	if got, _ := slackText(t, []item{it}); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	it.Unpriced, it.Time = true, now.Add(-time.Hour).UnixNano()
	if got, _ := slackText(t, []item{it}); !strings.HasPrefix(got, "*Late by 1h:* ") || strings.Contains(got, " at ") || strings.Contains(got, "fit") {
		t.Errorf("a late alert without a price reads %s", got)
	}
}

func TestSlackSumsUpLateAlerts(t *testing.T) {
	var items []item
	for range 400 {
		items = append(items, testItem(now.Add(-time.Hour)))
	}
	got, taken := slackText(t, append(items, testItem(now)))
	for _, want := range []string{"*401 alerts*, 400 of them late", "*Late by 1h or more:* `ctwatch-test` · info · 400 alerts", "and 380 more", "\n`ctwatch-test` · info · 1 alert"} {
		if !strings.Contains(got, want) || taken != 401 {
			t.Errorf("no %q in a digest of %d: %s", want, taken, got)
		}
	}
}

func FuzzSlack(f *testing.F) {
	for _, n := range []uint16{0, 4, 5, 499} {
		f.Add("<!channel> `<@U1>", n, uint8(0))
		f.Add(strings.Repeat("&", 250), n, uint8(200))
	}
	f.Fuzz(func(t *testing.T, s string, n uint16, rules uint8) {
		items := make([]item, n%500+1)
		for i := range items {
			it := testItem(now)
			it.Symbol, it.Rule, it.Severity, it.Scale, it.Levels[0].Name = s, fmt.Sprint(s, i%(int(rules)+1)), s, s, s
			for j := range 32 {
				it.Labels[fmt.Sprint(j, s[:min(len(s), 100)])] = s
			}
			items[i] = it
		}
		if got, taken := slackText(t, items); strings.Count(got, "` broke up at 100") < taken {
			t.Errorf("%d alerts were taken for %s", taken, got)
		}
	})
}

func TestAlertmanagerLabelsKeepEveryValue(t *testing.T) {
	it := testItem(now)
	it.Labels = map[string]string{"symbol": "a", "my-desk": "b", "my_desk": "c", "1st": "d", "__name__": "e"}
	want := map[string]string{
		"alertname": "ctwatch-test", "symbol": "TEST", "severity": "info", "kind": "exact", "alert_id": it.ID.String(), "source": "ctwatch", "late": "false",
		"label_symbol": "a", "my_desk": "b", "label_my_desk": "c", "label_1st": "d", "label___name__": "e", "direction": "up",
	}
	if got := alertLabels(it, false); !maps.Equal(got, want) {
		t.Errorf("got %v", got)
	}
	it.Labels = map[string]string{"direction": "long"}
	labels, notes := alertLabels(it, false), annotations(it, 0)
	if labels["direction"] != "long" || notes["direction"] != "up" || notes["summary"] != "TEST broke up at 100: ctwatch-test" {
		t.Errorf("with a rule's own direction: got %v and %v", labels, notes)
	}
}

func TestRetryAfter(t *testing.T) {
	for value, want := range map[string]time.Duration{
		"": 0, "soon": 0, "-1": 0, "NaN": 0, "30": 30 * time.Second, "1e30": time.Hour,
		"Fri, 01 Mar 2024 14:41:00 GMT": 2 * time.Minute, "Fri, 01 Mar 2024 14:00:00 GMT": 0,
	} {
		if got := parseRetryAfter(value, now); got != want {
			t.Errorf("%q: got %v, want %v", value, got, want)
		}
	}
}

func TestManualListsEveryMetric(t *testing.T) {
	registry := prometheus.NewRegistry()
	newMetrics(registry, "desk")
	families, err := registry.Gather()
	manual, _ := os.ReadFile("../../docs/metrics.md")
	if err != nil || len(families) == 0 {
		t.Fatal(families, err)
	}
	for _, family := range families {
		if !strings.Contains(string(manual), "`"+family.GetName()+"`") {
			t.Errorf("the manual lacks %s", family.GetName())
		}
	}
}
