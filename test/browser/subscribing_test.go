//go:build integration

package browser

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"ctwatch/internal/testbed"
)

func manual() string { return string(must(os.ReadFile("../../docs/subscribing.md"))) }

// example returns a block of code from the manual, aimed at this desk.
func (d *desk) example(name string) string {
	d.Helper()
	block := regexp.MustCompile("(?s)<!-- example: " + name + " -->\n```\\w+\n(.*?)```").FindStringSubmatch(manual())
	if block == nil {
		d.Fatalf("the manual has no example %s", name)
	}
	code := strings.NewReplacer("127.0.0.1:8080", d.http, "127.0.0.1:4222", d.nats).Replace(block[1])
	if code == block[1] {
		d.Fatalf("the example %s names no address that the test can replace", name)
	}
	return code
}

// shell runs an example that is one command.
func (d *desk) shell(name string) *testbed.Process {
	cmd := exec.Command("sh", "-c", "exec "+d.example(name))
	cmd.Env = append(os.Environ(), "CTWATCH_HTTP_TOKEN="+d.token, "no_proxy=*")
	return testbed.Start(d, cmd)
}

// awaitOutput waits until the first groups of a pattern's matches are exactly want.
func (d *desk) awaitOutput(p *testbed.Process, pattern string, want ...string) {
	d.Helper()
	d.check(testbed.Until(d.Context(), func() error {
		var got []string
		for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(p.Stdout(), -1) {
			got = append(got, match[1])
		}
		if !slices.Equal(got, want) {
			return fmt.Errorf("got %q, want %q, in %s", got, want, p.Stdout())
		}
		return nil
	}))
}

const symbolField = `"symbol":"(.*?)"`

func TestManualSubjects(t *testing.T) {
	d := newDesk(t, deskRules)
	conn := must(nats.Connect(d.nats))
	defer conn.Close()
	want := map[string]string{
		"every alert": "BRK.B MSFT AAPL", "one rule": "BRK.B MSFT", "one symbol": "AAPL", "one rule on one symbol": "BRK.B",
	}
	subscriptions := map[string]*nats.Subscription{}
	for _, row := range regexp.MustCompile("(?m)^\\| `(ctwatch\\.alerts\\..*)` \\| (.*) \\|$").FindAllStringSubmatch(manual(), -1) {
		subscriptions[row[2]] = must(conn.SubscribeSync(row[1]))
	}
	if len(subscriptions) != len(want) {
		t.Fatalf("the manual lists %d subjects", len(subscriptions))
	}
	d.check(conn.Flush())
	d.trade(vee, "BRK.B", "MSFT")
	d.trade(spike, "AAPL")
	d.awaitAlerts(3)
	d.check(conn.Flush())
	for gets, subscription := range subscriptions {
		var symbols []string
		for m, err := subscription.NextMsg(time.Millisecond); err == nil; m, err = subscription.NextMsg(time.Millisecond) {
			var alert struct{ Symbol string }
			d.check(json.Unmarshal(m.Data, &alert))
			symbols = append(symbols, alert.Symbol)
		}
		if got := strings.Join(symbols, " "); got != want[gets] {
			t.Errorf("%s got %q, want %q", subscription.Subject, got, want[gets])
		}
	}
}

func TestManualDurableConsumer(t *testing.T) {
	d := newDesk(t, deskRules)
	source, program := filepath.Join(t.TempDir(), "main.go"), filepath.Join(t.TempDir(), "consumer")
	d.check(os.WriteFile(source, []byte(d.example("durable")), 0o600))
	if out, err := exec.Command("go", "build", "-o", program, source).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	d.trade(vee, "A", "B")
	d.trade(spike, "OTHER")
	first := testbed.Start(t, exec.Command(program))
	d.awaitOutput(first, `(\w+) exact`, "A", "B")

	conn := must(nats.Connect(d.nats))
	defer conn.Close()
	d.check(testbed.Until(t.Context(), func() error {
		consumer, err := must(jetstream.New(conn)).Consumer(t.Context(), "CTWATCH_ALERTS", "risk-desk")
		if err == nil && consumer.CachedInfo().NumAckPending > 0 {
			return fmt.Errorf("an alert is not acknowledged")
		}
		return err
	}))
	first.Kill()
	d.trade(vee, "C")
	d.awaitAlerts(4)
	d.awaitOutput(testbed.Start(t, exec.Command(program)), `(\w+) exact`, "C")
}

func TestManualCurl(t *testing.T) {
	d := newDesk(t, deskRules)
	stream := d.shell("curl")
	d.awaitOutput(stream, `(retry)`, "retry")
	d.trade(vee, "BRK.A", "AAPL", "BRK.B")
	d.trade(spike, "MSFT")
	d.awaitOutput(stream, symbolField, "BRK.A", "BRK.B")
	d.awaitOutput(d.shell("curl-history"), symbolField, "BRK.B", "AAPL")

	d.stop()
	d.token = "correct-horse-battery"
	d.start()
	d.awaitOutput(d.shell("curl-resume"), symbolField, "BRK.B", "MSFT")
}

// otherSite serves one page from another origin than the desk's.
func otherSite(t *testing.T, page string) string {
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		_, _ = io.WriteString(w, page)
	}))
	t.Cleanup(site.Close)
	return site.URL
}

func TestManualEventSource(t *testing.T) {
	d := prepareDesk(t, deskRules)
	site := otherSite(t, d.example("eventsource"))
	d.flags = []string{"--http-origins", site}
	d.start()
	p := openTab(t, site)
	p.await(`document.title === "Live"`)
	d.trade(vee, "AAPL")
	p.awaitTexts("li", "AAPL v-reversal")

	d.stop()
	d.trade(spike, "MSFT")
	d.start()
	p.awaitTexts("li", "MSFT spike", "AAPL v-reversal")
}

func TestManualFetch(t *testing.T) {
	d := prepareDesk(t, deskRules)
	d.token = "correct-horse-battery"
	site := otherSite(t, fmt.Sprintf(`<script>%s; const got = []; follow(%q, (name, a) => name === "alert" && got.push(a.symbol))</script>`,
		d.example("fetch"), d.token))
	d.flags = []string{"--http-origins", site}
	d.start()
	p := openTab(t, site)
	p.until(func() error {
		var status struct{ Instance struct{ Subscribers int } }
		if err := d.get("/api/v1/status", &status); err != nil || status.Instance.Subscribers == 0 {
			return fmt.Errorf("no subscriber (%w)", err)
		}
		return nil
	})
	d.trade(vee, "AAPL")
	p.await(`got.join() === "AAPL"`)

	d.stop()
	d.trade(spike, "MSFT")
	d.start()
	p.await(`got.join() === "AAPL,MSFT"`)
}
