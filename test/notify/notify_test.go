package notify

import (
	"fmt"
	"net/http"
	"os"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"ctwatch/internal/natsd"
	"ctwatch/internal/sink"
	"ctwatch/internal/testbed"
)

func TestWebhookGetsNewAlertsSigned(t *testing.T) {
	const oldKey = "whsec_YWJjZGVmZ2hpamtsbW5vcHFyc3R1dnd4"
	d := newDesk(t)
	r := d.receiver(nil)
	d.raise("BEFORE")
	p := d.notify(fmt.Sprintf("name: desk, webhook: {file: %q}, secret: %s %s, symbols: '!OTHER', max_age: 30m", d.file(r.url), key, oldKey))
	for _, stray := range []string{"hello", `{"kind":"exact"}`} {
		must(d.conn.JetStream.Publish(t.Context(), "ctwatch.alerts.stray", []byte(stray)))
	}
	alerts := d.alerts("FRESH", "RELEASED", "OTHER")
	alerts[1].Unpriced, alerts[1].Levels, alerts[1].Time = true, nil, time.Now().Add(-time.Hour).UnixNano()
	d.store(alerts)
	d.awaitMetrics(p, outcome("delivered", 1), outcome("late", 1), outcome("filtered", 1), outcome("unreadable", 2), outcome("expired", 0), `pending{receiver="desk"} 0`)

	for i, got := range d.awaitRequests(r, 2)[:2] {
		if got.body != string(alerts[i].AppendJSON(nil)) || got.header.Get("webhook-id") != alerts[i].ID.String() || (got.header.Get("Ctwatch-Late") != "") != (i == 1) {
			t.Errorf("request %d is %+v", i, got)
		}
		for _, secret := range []string{key, oldKey} {
			verifier := must(standardwebhooks.NewWebhook(secret))
			d.check(verifier.Verify([]byte(got.body), got.header))
			if verifier.Verify([]byte(got.body+" "), got.header) == nil {
				t.Error("a changed body verifies")
			}
		}
	}
}

func TestEveryAlertOutlastsFailures(t *testing.T) {
	d := newDesk(t)
	elsewhere := d.receiver(nil)
	script := []int{500, 429, 200, hang, 307, 200, 401, 404}
	r := d.receiver(func(n int, _ string, h http.Header) int {
		if n >= len(script) {
			return 200
		}
		h.Set("Location", elsewhere.url)
		if script[n] == 429 {
			h.Set("Retry-After", "3")
		}
		return script[n]
	})
	p := d.notify("name: desk, timeout: 3s, webhook: " + r.url)
	d.raise(symbols(20)...)
	d.awaitAccepted(r, symbols(20)...)
	d.awaitMetrics(p, outcome("refused", 0), `failing{receiver="desk"} 0`, `pending{receiver="desk"} 0`)
	if got := r.requests(); got[2].at.Sub(got[1].at) < 3*time.Second {
		t.Errorf("Retry-After: 3 was followed by a request after %v", got[2].at.Sub(got[1].at))
	}
	if len(elsewhere.requests()) > 0 {
		t.Error("a redirect was followed")
	}
}

func TestOneBadAlertBlocksNothing(t *testing.T) {
	for _, kind := range []string{"webhook", "slack", "alertmanager"} {
		t.Run(kind, func(t *testing.T) {
			d := newDesk(t)
			var mended atomic.Bool
			r := d.receiver(func(_ int, body string, _ http.Header) int {
				if strings.Contains(body, "CRASHES") && !mended.Load() {
					return 500
				} else if strings.Contains(body, "REFUSED") {
					return 400
				}
				return 200
			})
			p := d.notify("name: desk, " + kind + ": " + r.url)
			alerts := d.alerts("S000", "REFUSED", "S001")
			d.store(alerts)
			d.awaitMetrics(p, outcome("refused", 1), outcome("delivered", 2))
			must(p.AwaitLog(t.Context(), alerts[1].ID.String()+".*refused an alert"))
			d.raise("CRASHES", "S002", "S003")
			d.awaitAccepted(r, symbols(4)...)
			mended.Store(true)
			d.awaitAccepted(r, "CRASHES")
		})
	}
}

func TestKilledSenderLosesNothing(t *testing.T) {
	d := newDesk(t)
	r := d.receiver(func(n int, _ string, _ http.Header) int {
		if n == 30 {
			return hang
		}
		return 200
	})
	args := []string{"notify", "--webhook", r.url, "--webhook-secret-file", d.file(key)}
	first := d.start(1, args...)
	d.raise(symbols(250)...)
	d.awaitRequests(r, 31)
	first.Kill()
	d.raise("MEANWHILE")
	d.start(1, args...)
	d.awaitAccepted(r, append(symbols(250), "MEANWHILE")...)
}

func TestTwoInstancesKeepSlacksRateLimit(t *testing.T) {
	d := newDesk(t)
	r := d.receiver(func(n int, _ string, h http.Header) int {
		if n == 1 {
			h.Set("Retry-After", "5")
			return 429
		}
		return 200
	})
	first := d.notify("name: desk, slack: " + r.url)
	must(first.AwaitLog(t.Context(), "this instance is the sender"))
	d.notify("name: desk, slack: " + r.url)
	d.raise("FIRST")
	d.awaitAccepted(r, "FIRST", `http://127.0.0.1/desk/?alert=1`)
	d.raise(symbols(500)...)
	must(first.AwaitLog(t.Context(), "429"))
	if code := must(first.Stop(t.Context())); code != 0 {
		t.Errorf("exit %d", code)
	}
	d.notify("name: desk, slack: " + r.url)
	d.awaitAccepted(r, symbols(500)...)
	for i := range 8 { // a trickle, which a shared consumer alone would deal out to both
		d.raise(fmt.Sprint("NEXT", i))
		time.Sleep(200 * time.Millisecond)
	}
	d.awaitAccepted(r, "NEXT7")

	got := r.requests()
	for i := 1; i < len(got); i++ {
		if gap := got[i].at.Sub(got[i-1].at); gap < time.Second || i == 2 && gap < 5*time.Second {
			t.Errorf("request %d came %v after the one before", i, gap)
		}
	}
	if len(got) > 20 {
		t.Errorf("509 alerts took %d messages", len(got))
	}
}

func TestDeliveryOutlastsChangesToTheStream(t *testing.T) {
	d := newDesk(t)
	var down atomic.Bool
	r := d.receiver(func(int, string, http.Header) int {
		if down.Load() {
			return 429
		}
		return 200
	})
	p := d.notify("name: desk, webhook: " + r.url)

	down.Store(true)
	d.raise(symbols(130)...)
	d.awaitRequests(r, 2) // the sender now holds 100
	d.check(must(d.conn.JetStream.Stream(t.Context(), sink.LiveNames.Stream)).Purge(t.Context()))
	d.raise("PURGED")
	down.Store(false)
	d.awaitAccepted(r, "PURGED")
	d.awaitMetrics(p, outcome("expired", 131-strings.Count(r.accepted(), "\n")))

	d.check(d.conn.JetStream.DeleteStream(t.Context(), sink.LiveNames.Stream))
	must(d.stream.Setup(t.Context()))
	d.raise("RECREATED")
	d.awaitAccepted(r, "RECREATED")

	d.nats.Close()
	d.awaitMetrics(p, `failing{receiver="desk"} 1`)
	d.nats = must(natsd.Start(t.Context(), natsd.Config{Dir: d.dir, Listen: strings.TrimPrefix(d.nats.URL(), "nats://")}))
	d.until(func() error { return d.stream.Append(t.Context(), d.alerts("RESTARTED")) })
	d.awaitAccepted(r, "RESTARTED")
}

const riseRule = "rules: [{name: rise, sample: ticks, pattern: [1, 2, 3], levels: {stop: 'p[0]'}}]"

// riseTicks raise one alert, at 12.5.
const riseTicks = "symbol,time,price\nAAPL,2024-03-01T14:30:00Z,10\nAAPL,2024-03-01T14:30:01Z,11\nAAPL,2024-03-01T14:30:02Z,12.5\n"

func TestRunDeliversBesideADeadReceiver(t *testing.T) {
	d := newDesk(t)
	d.check(d.conn.JetStream.DeleteStream(t.Context(), sink.LiveNames.Stream))
	kafka := testbed.Fake(t, testbed.Options{})
	d.check(kafka.CreateTopic(t.Context(), "ticks", 1))
	produce := testbed.Command(testbed.Binary(t), "produce", "-", "--brokers", kafka.Addr(), "--topic", "ticks")
	produce.Stdin = strings.NewReader(riseTicks)
	if _, stderr, code := testbed.Run(t, produce); code != 0 {
		t.Fatal(stderr)
	}
	slack, dead := d.receiver(nil), d.receiver(func(int, string, http.Header) int { return 503 })
	p := d.start(2, "run", "--brokers", kafka.Addr(), "--topic", "ticks", "--from", "earliest", "--rules", d.file(riseRule), "--http", "127.0.0.1:0",
		"--slack", slack.url, "--config", d.file("notify: [{name: dead, webhook: "+dead.url+"}]"))
	d.awaitAccepted(slack, "`AAPL` at 12.5: `rise`", "`stop` 10", "Late by", "/?alert=1")
	d.awaitMetrics(p, `failing{receiver="dead"} 1`, `pending{receiver="dead"} 1`)
	d.until(func() error {
		status, body, err := p.Get(t.Context(), "/readyz")
		if err == nil && status != http.StatusOK {
			err = fmt.Errorf("not ready: %s", body)
		}
		return err
	})
}

func TestManualSettingsAndTheTestCommand(t *testing.T) {
	d := newDesk(t)
	slack, webhook := d.receiver(nil), d.receiver(nil)
	settings := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindStringSubmatch(string(must(os.ReadFile("../../docs/notify.md"))))[1]
	if strings.Count(settings, "://") != 1 { // the dashboard's, which is only linked to
		t.Fatalf("the example has a URL that the test would send to: %s", settings)
	}
	settings = strings.NewReplacer("slack.txt", d.file(slack.url), "key.txt", d.file(key)).Replace(settings)
	test := func(args ...string) (string, int) {
		cmd := testbed.Command(testbed.Binary(t), append([]string{"notify", "test", "--config", d.file(settings)}, args...)...)
		cmd.Env = append(cmd.Env, "RISK_URL="+webhook.url)
		stdout, stderr, code := testbed.Run(t, cmd)
		return stdout + stderr, code
	}
	if out, code := test("risk"); code != 0 || out != "risk: sent\n" || len(slack.requests()) > 0 {
		t.Fatalf("exit %d: %s", code, out)
	}
	got := webhook.requests()[0]
	d.check(must(standardwebhooks.NewWebhook(key)).Verify([]byte(got.body), got.header))

	out, code := test("--alertmanager", strings.Replace(webhook.url, "http:", "https:", 1))
	if code != 1 || !strings.Contains(out, "crypto-desk: sent") || !strings.Contains(out, "speaks HTTP, not HTTPS") || strings.Contains(out, "127.0.0.1") {
		t.Errorf("exit %d: %s", code, out)
	}
	d.awaitAccepted(slack, "`TEST` broke up at 100")
	if out, code := test("rsik"); code != 2 || !strings.Contains(out, "risk") {
		t.Errorf("exit %d: %s", code, out)
	}
}
