package web

import (
	"fmt"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/series"
)

// BenchmarkSubscribers holds 1,000 subscribers, each on its own connection, at
// 100 alerts a second, and fails if any misses or repeats one. An operation is
// one alert, so -benchtime 3000x runs for 30 seconds. Delays count from when an
// alert was due to be published, and the clients share the machine.
func BenchmarkSubscribers(b *testing.B) {
	const subscribers, period = 1000, 10 * time.Millisecond
	bed := newBed(b)
	listeners := make([]*listener, subscribers)
	for i := range listeners {
		listeners[i] = bed.listen("")
	}
	start := time.Now()
	due := func(i int) time.Time { return start.Add(time.Duration(i) * period) }
	delays := make([][]time.Duration, subscribers)
	var reading sync.WaitGroup
	for i, l := range listeners {
		reading.Go(func() {
			var err error
			delays[i], err = l.timeAlerts(b.N, due)
			if err != nil {
				b.Errorf("subscriber %d: %v", i, err)
			}
		})
	}
	b.ResetTimer()
	for sent := 0; sent < b.N; sent = int(bed.sent) {
		time.Sleep(time.Until(due(sent)))
		// Publishing all that are due keeps the rate up when an acknowledgement is slow.
		bed.publish(min(int(time.Since(start)/period)+1, b.N)-sent, func(_ int, a *alert.Alert) { a.Pattern, a.Points = make([]float64, 13), make([]series.Point, 13) })
	}
	reading.Wait()

	all := slices.Concat(delays...)
	slices.Sort(all)
	if b.Failed() {
		return
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "alerts/s")
	b.ReportMetric(float64(subscribers*b.N-len(all)), "missed")
	b.ReportMetric(all[len(all)/2].Seconds()*1000, "p50-ms")
	b.ReportMetric(all[len(all)*99/100].Seconds()*1000, "p99-ms")
}

// timeAlerts reads the alerts 1 to n, and returns how late each came.
func (l *listener) timeAlerts(n int, due func(int) time.Time) (delays []time.Duration, err error) {
	for len(delays) < n {
		e, err := l.block()
		switch {
		case err != nil:
			return nil, err
		case e.data == "":
		case e.name != "" || e.id != strconv.Itoa(len(delays)+1):
			return nil, fmt.Errorf("got %+v after alert %d", e, len(delays))
		default:
			delays = append(delays, time.Since(due(len(delays))))
		}
	}
	return delays, nil
}
