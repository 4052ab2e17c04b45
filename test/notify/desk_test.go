// Package notify tests delivery through the binary, to receivers on loopback.
package notify

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/matchers"
	"ctwatch/internal/natsd"
	"ctwatch/internal/sink"
	"ctwatch/internal/testbed"
	"ctwatch/internal/tick"
)

func TestMain(m *testing.M) { testbed.Main(m, testbed.Options{}) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// desk is a NATS server with a stream of alerts.
type desk struct {
	*testing.T
	nats   *natsd.Server
	dir    string
	conn   *sink.Conn
	stream *sink.Stream
	offset int64
}

func newDesk(t *testing.T) *desk {
	t.Parallel()
	d := &desk{T: t, dir: t.TempDir()}
	d.nats = must(natsd.Start(t.Context(), natsd.Config{Dir: d.dir}))
	d.conn = must(sink.Connect(sink.Config{URL: d.nats.URL()}))
	t.Cleanup(func() { d.conn.Close(); d.nats.Close() })
	d.stream = d.conn.Stream(sink.LiveNames, sink.Storage{})
	must(d.stream.Setup(t.Context()))
	return d
}

func (d *desk) check(err error) {
	d.Helper()
	if err != nil {
		d.Fatal(err)
	}
}

func (d *desk) until(check func() error) { d.Helper(); d.check(testbed.Until(d.Context(), check)) }

func (d *desk) file(content string) string {
	path := filepath.Join(d.TempDir(), "file.yaml")
	d.check(os.WriteFile(path, []byte(content), 0o600))
	return path
}

// start runs ctwatch, and fails the test if it logs a secret.
func (d *desk) start(receivers int, args ...string) *testbed.Process {
	d.Helper()
	p := testbed.Start(d, testbed.Command(testbed.Binary(d), append(args, "--nats", d.nats.URL(), "--log-level", "debug")...))
	d.Cleanup(func() {
		if log := p.Stderr(); strings.Contains(log, secretPath) || strings.Contains(log, key[6:]) {
			d.Errorf("a secret is in the log: %s", log)
		}
	})
	_, err := p.AwaitLog(d.Context(), fmt.Sprintf(`(?s)(delivering alerts.*){%d}`, receivers))
	d.check(err)
	return p
}

// notify starts a sender. Each receiver is the inside of a YAML mapping.
func (d *desk) notify(receivers ...string) *testbed.Process {
	d.Helper()
	settings := d.file("dashboard-url: http://127.0.0.1/desk/\nnotify: [{" + strings.Join(receivers, "}, {") + "}]")
	return d.start(len(receivers), "notify", "--config", settings, "--metrics-listen", "127.0.0.1:0")
}

func (d *desk) alerts(symbols ...string) (alerts []alert.Alert) {
	for _, symbol := range symbols {
		d.offset++
		a := alert.Alert{
			Rule: "top", Symbol: symbol, Kind: matchers.Exact, Time: time.Now().UnixNano(), TriggerPrice: 101.5, Fit: 0.98, Severity: "warning",
			Levels: []alert.Level{{Name: "stop", Price: 103}}, Position: tick.Position{Source: &tick.Source{Topic: "ticks"}, Offset: d.offset},
		}
		a.ID = a.Identify()
		alerts = append(alerts, a)
	}
	return alerts
}

func (d *desk) store(alerts []alert.Alert) { d.Helper(); d.check(d.stream.Append(d.Context(), alerts)) }
func (d *desk) raise(symbols ...string)    { d.Helper(); d.store(d.alerts(symbols...)) }

// awaitMetrics waits for each line, after its prefix ctwatch_notify_.
func (d *desk) awaitMetrics(p *testbed.Process, lines ...string) {
	d.Helper()
	d.until(func() error {
		_, page, err := p.Get(d.Context(), "/metrics")
		for _, line := range lines {
			if err == nil && !strings.Contains(page, "\nctwatch_notify_"+line+"\n") {
				err = fmt.Errorf("no %s in %s", line, page)
			}
		}
		return err
	})
}

func outcome(name string, n int) string {
	return fmt.Sprintf(`alerts_total{outcome=%q,receiver="desk"} %d`, name, n)
}

func symbols(n int) (all []string) {
	for i := range n {
		all = append(all, fmt.Sprintf("S%03d", i))
	}
	return all
}

const (
	secretPath = "/hush-hush"
	key        = "whsec_MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY="
	hang       = -1 // as a status: no reply until the sender gives up
)

type request struct {
	at     time.Time
	header http.Header
	body   string
	status int
}

// receiver is a server that records its requests.
type receiver struct {
	url  string
	mu   sync.Mutex
	seen []request
}

// receiver answers request n, counted from 0, with what reply says; or else with 200.
func (d *desk) receiver(reply func(n int, body string, h http.Header) int) *receiver {
	r := &receiver{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, in *http.Request) {
		body, _ := io.ReadAll(in.Body)
		got := request{time.Now(), in.Header, string(body), http.StatusOK}
		r.mu.Lock()
		if reply != nil {
			got.status = reply(len(r.seen), got.body, w.Header())
		}
		r.seen = append(r.seen, got)
		r.mu.Unlock()
		if got.status == hang {
			<-in.Context().Done()
			return
		}
		w.WriteHeader(got.status)
		fmt.Fprint(w, "POST ", in.URL) // as error pages do
	}))
	d.Cleanup(server.Close)
	r.url = server.URL + secretPath
	return r
}

func (r *receiver) requests() []request {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.seen)
}

// accepted joins the bodies that were answered with 200.
func (r *receiver) accepted() string {
	var all strings.Builder
	for _, got := range r.requests() {
		if got.status == http.StatusOK {
			all.WriteString(got.body + "\n")
		}
	}
	return all.String()
}

func (d *desk) awaitAccepted(r *receiver, texts ...string) {
	d.Helper()
	d.until(func() error {
		all := r.accepted()
		if i := slices.IndexFunc(texts, func(s string) bool { return !strings.Contains(all, s) }); i >= 0 {
			return fmt.Errorf("%s has not arrived, in %d requests", texts[i], len(r.requests()))
		}
		return nil
	})
}

func (d *desk) awaitRequests(r *receiver, n int) []request {
	d.Helper()
	d.until(func() error {
		if got := len(r.requests()); got < n {
			return fmt.Errorf("%d requests of %d", got, n)
		}
		return nil
	})
	return r.requests()
}
