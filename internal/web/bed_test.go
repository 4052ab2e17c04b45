package web

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"
	"go.uber.org/goleak"

	"ctwatch/internal/alert"
	"ctwatch/internal/live"
	"ctwatch/internal/matchers"
	"ctwatch/internal/natsd"
	"ctwatch/internal/prices"
	"ctwatch/internal/series"
	"ctwatch/internal/sink"
	"ctwatch/internal/tick"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const patience = time.Minute

// bed is a server on a real NATS, with the engine's side in the test's hands.
type bed struct {
	testing.TB
	*Server
	client *http.Client
	nats   *natsd.Server
	conn   *sink.Conn
	dir    string
	sent   int64

	mu      sync.Mutex
	status  live.Status
	rules   live.RuleSet
	ready   error
	recent  func(context.Context, int) (tick.Reader, error)
	prices  func(context.Context, prices.Request) (*prices.Path, error)
	waiting func(context.Context) ([]*live.Waiting, int)
}

func newBed(t testing.TB, adjust ...func(*Config, *limits)) *bed {
	b := &bed{TB: t, dir: t.TempDir(), client: &http.Client{Transport: &http.Transport{}}}
	b.startNATS("")
	t.Cleanup(func() { b.nats.Close() })
	b.conn = must(sink.Connect(sink.Config{URL: b.nats.URL()}))
	t.Cleanup(b.conn.Close)
	b.createStream()

	config, bounds := Config{Addr: "127.0.0.1:0"}, usualLimits
	for _, f := range adjust {
		f(&config, &bounds)
	}
	b.Server = must(start(config, Backend{
		Metrics:   prometheus.NewRegistry(),
		Ready:     func() error { return locked(b, &b.ready) },
		Status:    func() live.Status { return locked(b, &b.status) },
		Rules:     func() live.RuleSet { return locked(b, &b.rules) },
		Recent:    func(ctx context.Context, n int) (tick.Reader, error) { return locked(b, &b.recent)(ctx, n) },
		Prices:    func(ctx context.Context, r prices.Request) (*prices.Path, error) { return locked(b, &b.prices)(ctx, r) },
		Waiting:   func(ctx context.Context) ([]*live.Waiting, int) { return locked(b, &b.waiting)(ctx) },
		JetStream: b.conn.JetStream,
		Stream:    sink.LiveNames.Stream,
	}, zerolog.Nop(), bounds))
	t.Cleanup(b.Close)
	t.Cleanup(b.client.CloseIdleConnections)
	return b
}

// startOther starts a second instance of the group.
func (b *bed) startOther(change func(*Backend)) {
	backend := b.backend
	backend.Metrics = prometheus.NewRegistry()
	change(&backend)
	b.Cleanup(must(Start(Config{Addr: "127.0.0.1:0"}, backend, zerolog.Nop())).Close)
}

func locked[T any](b *bed, field *T) T {
	b.mu.Lock()
	defer b.mu.Unlock()
	return *field
}

func (b *bed) set(change func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	change()
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (b *bed) check(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func (b *bed) until(what string, holds func() bool) {
	b.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.Fatal("gave up waiting until", what)
		}
	}
}

func (b *bed) startNATS(listen string) {
	b.nats = must(natsd.Start(b.Context(), natsd.Config{Dir: b.dir, Listen: listen}))
}

// stopNATS returns the way to bring it back on the same port and data.
func (b *bed) stopNATS() (restart func()) {
	listen := strings.TrimPrefix(b.nats.URL(), "nats://")
	b.nats.Close()
	b.until("NATS is missed", func() bool { return b.conn.Err() != nil })
	return func() {
		b.startNATS(listen)
		b.until("NATS is back", func() bool { return b.conn.Err() == nil })
	}
}

func (b *bed) createStream() {
	must(b.conn.Stream(sink.LiveNames, sink.Storage{}).Setup(b.Context()))
}

func (b *bed) recreateStream() {
	b.check(b.conn.JetStream.DeleteStream(b.Context(), sink.LiveNames.Stream))
	b.createStream()
}

func (b *bed) stream() jetstream.Stream {
	return must(b.conn.JetStream.Stream(b.Context(), sink.LiveNames.Stream))
}

// publish stores n alerts, after letting change adjust the i-th.
func (b *bed) publish(n int, change ...func(i int, a *alert.Alert)) {
	b.Helper()
	alerts := make([]alert.Alert, n)
	for i := range alerts {
		b.sent++
		alerts[i] = alert.Alert{
			Rule: "dip", Symbol: "AAPL", Kind: matchers.Exact, Severity: "info", Time: time.Now().UnixNano(),
			Pattern: []float64{2, 1}, Points: []series.Point{{Time: 1, Price: 5}, {Time: 2, Price: 4}},
			Position: tick.Position{Source: &tick.Source{Topic: "ticks"}, Offset: b.sent},
		}
		for _, f := range change {
			f(i, &alerts[i])
		}
		alerts[i].ID = alerts[i].Identify()
	}
	b.check(b.conn.Stream(sink.LiveNames, sink.Storage{}).Append(b.Context(), alerts))
}

// open sends a request. Headers come as pairs of name and value.
func (b *bed) open(method, path, body string, headers ...string) *http.Response {
	b.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), 5*patience)
	b.Cleanup(cancel)
	request := must(http.NewRequestWithContext(ctx, method, b.URL()+path, strings.NewReader(body)))
	if body != "" {
		request.Header.Set("Content-Type", "application/json")
	}
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	response, err := b.client.Do(request)
	b.check(err)
	return response
}

type answer struct {
	code   int
	header http.Header
	body   string
}

// do makes a request and checks the reply against the OpenAPI file.
func (b *bed) do(method, path, body string, headers ...string) answer {
	b.Helper()
	response := b.open(method, path, body, headers...)
	defer response.Body.Close()
	a := answer{response.StatusCode, response.Header, string(must(io.ReadAll(response.Body)))}
	conform(b, method, response.Request.URL.Path, a)
	return a
}

func (b *bed) get(path string, headers ...string) answer {
	b.Helper()
	return b.do(http.MethodGet, path, "", headers...)
}

func (b *bed) expect(a answer, code int, part string) {
	b.Helper()
	if a.code != code || !strings.Contains(a.body, part) {
		b.Errorf("got %d %.300s\nwant %d with %s", a.code, a.body, code, part)
	}
}

func decode[T any](b *bed, a answer) (body T) {
	b.Helper()
	if a.code != http.StatusOK {
		b.Fatalf("got %d %s", a.code, a.body)
	}
	b.check(json.Unmarshal([]byte(a.body), &body))
	return body
}

// listener is a client of the alert stream.
type listener struct {
	*bed
	body  io.Closer
	lines *bufio.Reader
	epoch string
	last  string // the id that a browser would resume from
}

type event struct{ id, name, data string }

func (b *bed) listen(query string, headers ...string) *listener {
	b.Helper()
	response := b.open(http.MethodGet, "/api/v1/alerts/stream"+query, "", headers...) //nolint:bodyclose // the listener keeps it
	b.Cleanup(func() { response.Body.Close() })
	if response.StatusCode != http.StatusOK {
		b.Fatalf("got %d %s", response.StatusCode, must(io.ReadAll(response.Body)))
	}
	return &listener{bed: b, body: response.Body, lines: bufio.NewReader(response.Body), epoch: response.Header.Get(epochHeader)}
}

// block reads up to the next blank line, whether or not that makes an event.
func (l *listener) block() (e event, err error) {
	for {
		line, err := l.lines.ReadString('\n')
		if err != nil {
			return e, err
		}
		switch name, value, _ := strings.Cut(line[:len(line)-1], ": "); name {
		case "":
			if e.id != "" {
				l.last = e.id
			}
			return e, nil
		case "id":
			e.id = value
		case "event":
			e.name = value
		case "data":
			e.data = value
		}
	}
}

func (l *listener) next() event {
	l.Helper()
	for {
		e, err := l.block()
		l.check(err)
		if e.data != "" {
			return e
		}
	}
}

// expectAlerts wants exactly the alerts from..to next.
func (l *listener) expectAlerts(from, to int) {
	l.Helper()
	for want := from; want <= to; want++ {
		e := l.next()
		if e.name != "" || e.id != strconv.Itoa(want) {
			l.Fatalf("got %+v, want alert %d", e, want)
		}
		if want == from {
			conformEvent(l, e)
		}
	}
}

func (l *listener) expectGap(reason string, missed uint64) {
	l.Helper()
	e, got := l.next(), gap{}
	conformEvent(l, e)
	if json.Unmarshal([]byte(e.data), &got) != nil || e.name != "gap" || got.Reason != reason || got.Missed != missed {
		l.Fatalf("got %+v, want a gap: %s, %d missed", e, reason, missed)
	}
	l.epoch = got.Epoch
}
