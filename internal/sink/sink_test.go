package sink

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"pgregory.net/rapid"

	"ctwatch/internal/alert"
	"ctwatch/internal/natsd"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func startServer(t testing.TB) string {
	server := must(natsd.Start(t.Context(), natsd.Config{Dir: t.TempDir()}))(t)
	t.Cleanup(server.Close)
	return server.URL()
}

func connect(t testing.TB, url string) *Conn {
	conn := must(Connect(Config{URL: url}))(t)
	t.Cleanup(conn.Close)
	return conn
}

// alertsOf makes n alerts of a partition, one an offset, over that many symbols.
func alertsOf(partition, n, symbols int) []alert.Alert {
	source := &tick.Source{Topic: "ticks", Partition: partition}
	alerts, points := make([]alert.Alert, n), make([]series.Point, 9)
	for i := range alerts {
		alerts[i] = alert.Alert{Rule: "v", Symbol: fmt.Sprint("S.", i%symbols), Points: points, Position: tick.Position{Source: source, Offset: int64(i)}}
		alerts[i].ID = alerts[i].Identify()
	}
	return alerts
}

// follow returns the first n alerts that q selects.
func follow(t testing.TB, conn *Conn, q Query, n int) (got []*alert.Alert) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	err := conn.Follow(ctx, LiveNames.Stream, q, func(data []byte, _ bool) error {
		if got = append(got, must(alert.Parse(data))(t)); len(got) == n {
			cancel()
		}
		return nil
	})
	if !errors.Is(err, context.Canceled) {
		t.Fatalf("after %d of %d alerts: %v", len(got), n, err)
	}
	return got
}

var always = Query{Since: time.Unix(1, 0)}

func TestSubjects(t *testing.T) {
	got := LiveNames.Subject(tick.Source{Topic: "us.trades", Partition: 2}, "v *", "BRK.B>%é")
	if want := "ctwatch.alerts.us%2Etrades-2.v%20%2A.BRK%2EB%3E%25é"; got != want {
		t.Errorf("subject %s, want %s", got, want)
	}
	rapid.Check(t, func(t *rapid.T) {
		s := string(rapid.SliceOf(rapid.Byte()).Draw(t, "token"))
		escaped := Escape(s)
		if back, err := url.PathUnescape(escaped); err != nil || back != s || strings.ContainsAny(escaped, ".*> \t\r\n\x00") {
			t.Fatalf("%q escapes to %q, and back to %q, %v", s, escaped, back, err)
		}
	})
}

func TestBadNames(t *testing.T) {
	for _, n := range []Names{{"", "a"}, {"A.B", "a"}, {"A/B", "a"}, {"A", ""}, {"A", "a..b"}, {"A", "a.>"}, {"A", "a b"}, {"A", strings.Repeat("a", 200)}} {
		if n.Validate() == nil {
			t.Errorf("%q passed", n)
		}
	}
	for prefix, ok := range map[string]bool{"ctwatch": false, "ctwatch.alerts": false, "ctwatch.alerts.dead": false, "a.*": false, "ctwatch.alerts2": true} {
		if _, err := DeadLetterNames(LiveNames, prefix); (err == nil) != ok {
			t.Errorf("dead letters under %s: %v", prefix, err)
		}
	}
}

func TestSetupLeavesAnOperatorsSettings(t *testing.T) {
	conn := connect(t, startServer(t))
	for _, step := range []struct {
		storage Storage
		age     time.Duration
		bytes   int64
	}{
		{Storage{}, DefaultMaxAge, -1},
		{Storage{MaxAge: time.Second, MaxBytes: 1 << 20}, time.Second, 1 << 20},
		{Storage{}, time.Second, 1 << 20},
	} {
		if c := must(conn.Stream(LiveNames, step.storage).Setup(t.Context()))(t); c.MaxAge != step.age || c.MaxBytes != step.bytes {
			t.Errorf("%+v gave age %s and %d bytes", step.storage, c.MaxAge, c.MaxBytes)
		}
	}
	must(conn.JetStream.CreateStream(t.Context(), jetstream.StreamConfig{Name: "QUEUE", Subjects: []string{"q.>"}, Retention: jetstream.WorkQueuePolicy}))(t)
	for names, want := range map[Names]string{
		{LiveNames.Stream, "other"}: "a stream of its own",
		{"OTHER", LiveNames.Prefix}: "overlap",
		{"QUEUE", "q"}:              "needs Limits",
	} {
		if _, err := conn.Stream(names, Storage{}).Setup(t.Context()); err == nil || !strings.Contains(err.Error(), want) || Transient(err) {
			t.Errorf("%v: got %v, want a lasting error with %q", names, err, want)
		}
	}
}

// An earlier release made the stream of replays with the live stream's short window.
func TestAnExistingStreamDropsRepeatsForLongEnough(t *testing.T) {
	conn := connect(t, startServer(t))
	for _, step := range []struct {
		storage Storage
		want    time.Duration
	}{
		{Storage{}, duplicateWindow},
		{ReplayStorage, 2 * time.Minute},
		{Storage{DropRepeats: time.Hour}, time.Hour},
		{ReplayStorage, time.Hour},
	} {
		if c := must(conn.Stream(ReplayNames, step.storage).Setup(t.Context()))(t); c.Duplicates != step.want {
			t.Errorf("%+v drops repeats for %s, want %s", step.storage, c.Duplicates, step.want)
		}
	}
}

func TestAppendAndFollow(t *testing.T) {
	conn := connect(t, startServer(t))
	if err := conn.Follow(t.Context(), LiveNames.Stream, Query{}, nil); err == nil || !strings.Contains(err.Error(), "has no stream") {
		t.Errorf("following no stream: %v", err)
	}
	stream := conn.Stream(LiveNames, Storage{})
	must(stream.Setup(t.Context()))(t)
	if err := stream.Append(t.Context(), alertsOf(0, 1200, 400)); err != nil {
		t.Fatal(err)
	}
	var offsets []int64
	for _, a := range follow(t, conn, Query{Rule: "v", Symbol: "S.399", Since: always.Since}, 3) {
		offsets = append(offsets, a.Position.Offset)
	}
	if !slices.Equal(offsets, []int64{399, 799, 1199}) {
		t.Errorf("offsets %v", offsets)
	}
}

func TestDeadLetter(t *testing.T) {
	conn := connect(t, startServer(t))
	names := must(DeadLetterNames(LiveNames, "ctwatch.rejects"))(t)
	dead := conn.DeadLetters(names, Storage{})
	letters := []Letter{dead.Letter(tick.Source{Topic: "ticks"}, 7, []byte("k\r\nNats-Rollup: all"), make([]byte, 2<<20), tick.Rejectf(tick.TooLarge, "big"))}
	if dead.Publish(t.Context(), letters) == nil {
		t.Fatal("published to no stream")
	}
	if err := dead.Publish(t.Context(), letters); err != nil {
		t.Fatal(err)
	}
	m := must(conn.Last(t.Context(), names.Stream, "ctwatch.rejects.ticks-0.too_large"))(t)
	if h := m.Header; len(m.Data) != maxLetter || h.Get("Ctwatch-Size") != "2097152" || h.Get("Ctwatch-Offset") != "7" || h.Get("Ctwatch-Key") != `k\r\nNats-Rollup: all` {
		t.Errorf("%d bytes with %v", len(m.Data), h)
	}
}

func TestOldServerIsRefused(t *testing.T) {
	for version, want := range map[string]error{"2.9.25": ErrNoFence, "2.10.29": ErrNoFence, "2.11.0-beta": nil, "3.0.0": nil} {
		listener := must(net.Listen("tcp", "127.0.0.1:0"))(t)
		defer listener.Close()
		go func() { // just enough of a server to connect to
			if c, err := listener.Accept(); err == nil {
				defer c.Close()
				fmt.Fprintf(c, "INFO {\"version\":%q,\"max_payload\":1024}\r\nPONG\r\n", version)
				_, _ = io.Copy(io.Discard, c)
			}
		}()
		if err := connect(t, listener.Addr().String()).CanFence(); !errors.Is(err, want) {
			t.Errorf("%s: %v", version, err)
		}
	}
}

func TestMarkVersion1(t *testing.T) {
	const header = "1 ff 91822 3 v%20shape"
	want := Mark{255, alert.Place{Offset: 91822, Index: 3, Rule: "v shape"}}
	if got := must(parseMark(header))(t); got != want || string(want.appendHeader(nil)) != header {
		t.Errorf("read %v, wrote %q", got, string(want.appendHeader(nil)))
	}
}

func FuzzMark(f *testing.F) {
	f.Add("1 ff 91822 3 v%20shape")
	f.Fuzz(func(t *testing.T, header string) {
		if m, err := parseMark(header); err == nil && must(parseMark(string(m.appendHeader(nil))))(t) != m {
			t.Fatalf("%q does not survive a round trip", header)
		}
	})
}
