package web

import (
	"io"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"ctwatch/internal/alert"
	"ctwatch/internal/matchers"
	"ctwatch/internal/sink"
)

func TestStreamStartsFromNowOrResumes(t *testing.T) {
	t.Parallel()
	b := newBed(t)
	b.publish(5)
	fresh := b.listen("")
	resumed := b.listen("", "Last-Event-ID", "2")
	all := b.listen("?after=0")
	reconnected := b.listen("?after=0", "Last-Event-ID", "4")
	b.publish(3)
	fresh.expectAlerts(6, 8)
	resumed.expectAlerts(3, 8)
	all.expectAlerts(1, 8)
	reconnected.expectAlerts(5, 8)
	b.until("the subscribers share one consumer", func() bool { return b.stream().CachedInfo().State.Consumers == 1 })
}

func TestStreamGivesAPlaceBeforeAnyAlert(t *testing.T) {
	t.Parallel()
	b := newBed(t, func(_ *Config, l *limits) { l.heartbeat = 10 * time.Millisecond })
	b.publish(2)
	l := b.listen("?symbol=MSFT")
	must(l.block())
	if l.last != "2" {
		t.Fatalf("the opening id is %q", l.last)
	}
	b.publish(3)
	for l.last != "5" {
		if e := must(l.block()); e.data != "" {
			t.Fatalf("the filter passed %+v", e)
		}
	}
}

// publishVaried stores the alerts that filterCases pick from.
func (b *bed) publishVaried() {
	b.publish(6, func(i int, a *alert.Alert) {
		a.Symbol = []string{"BTC-USD", "BTCDOWN", "BRK.B", "<b>x,y</b>", "ETH/USD", "BTC-USD"}[i]
		a.Rule = []string{"dip", "dip", "peak", "peak", "dip", "w bottom"}[i]
		a.Severity = []string{"info", "warning", "critical"}[i%3]
		a.Kind, a.At = matchers.Kind(i%5), 1
	})
}

var filterCases = map[string][]int{
	"":                                  {1, 2, 3, 4, 5, 6},
	"symbol=&kind=&_=17":                {1, 2, 3, 4, 5, 6},
	"rule=peak":                         {3, 4},
	"rule=w+bottom,peak":                {3, 4, 6},
	"symbol=BRK.B&symbol=ETH/USD":       {3, 5},
	"symbol=BTC*,!BTCDOWN*":             {1, 6},
	"symbol=%3Cb%3Ex,y%3C/b%3E":         {4},
	"symbol=btc-usd":                    {},
	"kind=swap,deletion":                {2, 5},
	"severity=warning":                  {2, 5},
	"rule=dip&severity=info&kind=exact": {1},
}

func TestStreamFilters(t *testing.T) {
	t.Parallel()
	b := newBed(t, func(_ *Config, l *limits) { l.heartbeat = 10 * time.Millisecond })
	b.publishVaried()
	for query, want := range filterCases {
		l, got := b.listen("?after=0&"+query), []int{}
		for l.last != "6" {
			if e := must(l.block()); e.data != "" {
				conformEvent(t, e)
				got = append(got, must(strconv.Atoi(e.id)))
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", query, got, want)
		}
	}
}

func TestStreamCatchesUpFromBeforeTheRing(t *testing.T) {
	t.Parallel()
	b := newBed(t, func(_ *Config, l *limits) { l.ring = 50 })
	const stored = readSize + 300
	b.publish(stored)
	l := b.listen("", "Last-Event-ID", "7")
	b.publish(100)
	l.expectAlerts(8, stored+100)
	if _, covered, _ := b.hub.ring.after(cursor{b.hub.ring.head().epoch, 7}); covered {
		t.Error("the ring outgrew its bound")
	}
}

func TestStreamTellsOfRemovedAlerts(t *testing.T) {
	t.Parallel()
	b := newBed(t)
	b.publish(10)
	b.check(b.stream().Purge(t.Context(), jetstream.WithPurgeSequence(6)))
	b.check(b.stream().DeleteMsg(t.Context(), 8))
	l := b.listen("", "Last-Event-ID", "2")
	l.expectGap("expired", 3)
	l.expectAlerts(6, 7)
	l.expectGap("expired", 1)
	l.expectAlerts(9, 10)

	empty := newBed(t)
	empty.publish(4)
	empty.check(empty.stream().Purge(t.Context()))
	l = empty.listen("?after=1")
	l.expectGap("expired", 3)
	empty.publish(1)
	l.expectAlerts(5, 5)
}

func TestStreamTellsOfARecreatedStream(t *testing.T) {
	t.Parallel()
	b := newBed(t)
	open := b.listen("")
	b.publish(3)
	open.expectAlerts(1, 3)
	old := open.epoch
	b.recreateStream()
	b.publish(5)

	// The new stream has passed 3, so only the epoch can tell.
	for _, l := range []*listener{open, b.listen("?after=3&epoch=" + old), b.listen("", "Last-Event-ID", "900")} {
		l.expectGap("recreated", 0)
		l.expectAlerts(1, 5)
		if l.epoch == old {
			t.Error("the epoch did not change")
		}
	}
}

func TestStreamOutlivesARestartOfNATS(t *testing.T) {
	t.Parallel()
	b := newBed(t)
	l := b.listen("")
	for round := range 2 {
		b.publish(3)
		l.expectAlerts(3*round+1, 3*round+3)
		restart := b.stopNATS()

		late := b.listen("")
		if e := late.next(); e.name != "unavailable" {
			t.Errorf("without NATS: %+v", e)
		} else {
			conformEvent(t, e)
		}
		b.expect(b.get("/api/v1/alerts"), 503, "not connected to NATS")
		b.expect(b.get("/api/v1/status"), 200, `"problem":"not connected to NATS"`)

		restart()
		// New settings rewrite the stream's record, which must not look like a new stream.
		must(b.conn.Stream(sink.LiveNames, sink.Storage{MaxAge: time.Duration(round+1) * time.Hour}).Setup(t.Context()))
	}
	b.publish(2)
	l.expectAlerts(7, 8)
}

func TestStalledSubscriberIsCutOffAndResumes(t *testing.T) {
	t.Parallel()
	b := newBed(t, func(_ *Config, l *limits) { l.stall = 300 * time.Millisecond })
	stalled := b.listen("")
	ballast := map[string]string{"note": strings.Repeat("x", 100<<10)}
	cutOff := func() bool { return strings.Contains(b.get("/metrics").body, "subscribers_cut_off_total 1") }
	b.until("the socket is full and the subscriber cut off", func() bool {
		if b.sent < 400 {
			b.publish(10, func(_ int, a *alert.Alert) { a.Labels = ballast })
		}
		return cutOff()
	})
	for _, err := stalled.block(); err == nil; _, err = stalled.block() {
	}
	got := must(strconv.Atoi(stalled.last))
	if got >= int(b.sent) {
		t.Fatalf("a subscriber that was cut off got all %d alerts", got)
	}
	b.listen("", "Last-Event-ID", stalled.last).expectAlerts(got+1, min(got+3, int(b.sent)))
}

func TestSubscribersAreLimited(t *testing.T) {
	t.Parallel()
	b := newBed(t, func(c *Config, _ *limits) { c.MaxSubscribers = 2 })
	first := b.listen("")
	b.listen("")
	b.expect(b.get("/api/v1/alerts/stream"), 503, "limit of 2 subscribers")
	b.expect(b.get("/metrics"), 200, "ctwatch_http_subscribers_refused_total 1")
	first.body.Close()
	b.until("the place is free", func() bool { return b.subscribers.Load() == 1 })
	b.listen("")
}

func TestForeignMessagesCannotForgeEvents(t *testing.T) {
	t.Parallel()
	b := newBed(t)
	l := b.listen("")
	for _, data := range []string{"x\n\nevent: gap\ndata: {}", `{"other":1}`, "{\"rule\":\"dip\",\n\n\"symbol\":\"A\"}"} {
		must(b.conn.JetStream.Publish(t.Context(), sink.LiveNames.Prefix+".x.y.z", []byte(data)))
	}
	if e := l.next(); e.id != "3" || e.name != "" || !strings.HasPrefix(e.data, `{"rule":"dip","symbol":"A","stored":"`) {
		t.Errorf("got %+v", e)
	}
}

func TestNoConsumerWhileNobodyLooks(t *testing.T) {
	t.Parallel()
	b := newBed(t, func(_ *Config, l *limits) { l.linger = 0 })
	consumers := func() int { return b.stream().CachedInfo().State.Consumers }
	b.get("/api/v1/status")
	if consumers() != 0 {
		t.Error("a consumer before any subscriber")
	}
	l := b.listen("")
	b.publish(1)
	l.expectAlerts(1, 1)
	l.body.Close()
	b.until("the consumer is gone", func() bool { b.publish(1); return consumers() == 0 && b.hub.ring.head() == cursor{} })
	l = b.listen("?after=1")
	b.publish(1)
	l.expectAlerts(2, int(b.sent))
}

func TestCloseEndsStreams(t *testing.T) {
	t.Parallel()
	b := newBed(t)
	l := b.listen("")
	b.Close()
	if _, err := io.ReadAll(l.lines); err != nil {
		t.Errorf("the stream was broken off, not ended: %v", err)
	}
}
