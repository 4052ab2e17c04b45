//go:build integration

package prices

import (
	"fmt"
	"io"
	"math"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"golang.org/x/time/rate"

	"ctwatch/internal/recorded"
	"ctwatch/internal/testbed"
)

// BenchmarkPath charts one of 1,000 symbols on a partition of Apache Kafka that
// holds five days. The baseline reads that period whole, as a replay does.
func BenchmarkPath(b *testing.B) {
	const records, symbols, span = 10_000_000, 1000, 5 * 24 * time.Hour
	topic := newTopic(b, testbed.Apache(b), fmt.Sprint("path-", time.Now().UnixNano()))
	topic.sampling, topic.bytes = Sampling, rate.NewLimiter(1e15, burstBytes)
	at := func(i int) int64 { return second(0) + int64(i)*int64(span/records) }
	topic.write(records, func(i int) *kgo.Record {
		symbol := fmt.Sprint("S", i*7919%symbols)
		return trade(symbol, symbol, at(i), math.Round(1e4+1e3*math.Sin(float64(i)/3e5)+float64(i%97))/100)
	}, kgo.ProducerBatchCompression(kgo.Lz4Compression()))

	for _, period := range []time.Duration{time.Minute, time.Hour, span} {
		b.Run(period.String(), func(b *testing.B) {
			var p *Path
			for b.Loop() {
				p = topic.read(at(records)-int64(period), at(records), records-int64(float64(records)*float64(period)/float64(span)/3))
			}
			b.ReportMetric(float64(p.Bytes)/1e6, "MB")
			b.ReportMetric(float64(len(p.Points)), "points")
			b.ReportMetric(p.Coverage, "coverage")
		})
	}
	b.Run("whole", func(b *testing.B) {
		for b.Loop() {
			ticks := must(recorded.Open(b.Context(), topic.client, topic.intake, recorded.Options{Topics: []string{topic.source.Topic}}))
			var err error
			for err == nil {
				_, err = ticks.Next(b.Context())
			}
			if _ = ticks.Close(); err != io.EOF { //nolint:errorlint // Next returns it bare
				b.Fatal(err)
			}
		}
	})
}
