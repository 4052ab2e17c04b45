package feed_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"ctwatch/internal/feed"
	"ctwatch/internal/tick"
)

// The baselines are what a careful user of encoding/json would write: a reused
// struct of the fields that matter, with prices and times converted. Binance's
// E and t are declared only because that package matches keys in any case.
type (
	canonicalTick struct {
		Symbol      string
		Time        time.Time
		Price, Size float64
	}
	epochTick struct {
		Symbol      string
		Time        int64
		Price, Size float64
	}
	binanceMessage struct {
		Data struct {
			Event  string  `json:"e"`
			Sent   int64   `json:"E"`
			Symbol string  `json:"s"`
			ID     int64   `json:"t"`
			Time   int64   `json:"T"`
			Price  float64 `json:"p,string"`
			Size   float64 `json:"q,string"`
		}
	}
	okxMessage struct {
		Arg  struct{ Channel string }
		Data []struct {
			InstID string
			Px, Sz float64 `json:",string"`
			Ts     int64   `json:",string"`
		}
	}
)

type workload struct {
	name, feed string
	baseline   any
	write      func(t *tick.Tick, i int) []byte
}

var workloads = []workload{
	{"canonical", "", &canonicalTick{}, func(t *tick.Tick, _ int) []byte { return t.AppendJSON(nil) }},
	{"canonical-17-digits", "", &canonicalTick{}, func(t *tick.Tick, _ int) []byte {
		t.Price *= math.Pi
		return t.AppendJSON(nil)
	}},
	{"spaced-epoch", "", &epochTick{}, func(t *tick.Tick, _ int) []byte {
		return fmt.Appendf(nil, `{"price": %v, "size": %v, "time": %d, "symbol": "%s"}`, t.Price, t.Size, t.Time/1e6, t.Symbol)
	}},
	// A key that never repeats leaves nothing to learn: this is the scanner alone.
	{"never-repeating", "", &canonicalTick{}, func(t *tick.Tick, i int) []byte {
		return append(fmt.Appendf(nil, `{"k%d":1,`, i), t.AppendJSON(nil)[1:]...)
	}},
	{"binance", "binance", &binanceMessage{}, func(t *tick.Tick, i int) []byte {
		return fmt.Appendf(nil, `{"stream":"%s@trade","data":{"e":"trade","E":%d,"s":"%[1]s","t":%[3]d,"p":"%.8f","q":"%.8f","T":%d,"m":%t,"M":true}}`,
			t.Symbol, t.Time/1e6+1, 3000000000+i, t.Price, t.Size/1000, t.Time/1e6, int(t.Size)%2 == 0)
	}},
	{"okx-batches", "okx", &okxMessage{}, func(t *tick.Tick, i int) []byte {
		b := fmt.Appendf(nil, `{"arg":{"channel":"trades","instId":"%s"},"data":[`, t.Symbol)
		for range 1 + int(t.Size)%5 {
			b = fmt.Appendf(b, `{"instId":"%s","tradeId":"%d","px":"%v","sz":"%v","side":"buy","ts":"%d"},`, t.Symbol, i, t.Price, t.Size, t.Time/1e6)
		}
		return append(b[:len(b)-1], "]}"...)
	}},
}

// records varies the length of every value, and is too long for a branch
// predictor to learn by heart.
func (w workload) records(count int) [][]byte {
	random := rand.New(rand.NewPCG(7, 7))
	now := time.Date(2024, 3, 1, 14, 30, 0, 0, time.UTC).UnixNano()
	records := make([][]byte, count)
	for i := range records {
		now += random.Int64N(2000) * 1000
		records[i] = w.write(&tick.Tick{
			Symbol: fmt.Appendf(nil, "SYM%d", random.IntN(1000)), Time: now,
			Price: float64(1+random.IntN(200000)) / 100, Size: float64(1 + random.IntN(500)),
		}, i)
	}
	return records
}

// stopwatch keeps the best time for each slice of the records. A slice is short
// enough to run uninterrupted, so a busy machine does not favour the faster side.
type stopwatch map[int]time.Duration

func (s stopwatch) round(records [][]byte, decode func([][]byte)) {
	const slice = 128
	for i := 0; i < len(records); i += slice {
		start := time.Now()
		decode(records[i : i+slice])
		if took := time.Since(start); s[i] == 0 || took < s[i] {
			s[i] = took
		}
	}
}

func (s stopwatch) total() (ns float64) {
	for _, took := range s {
		ns += float64(took)
	}
	return ns
}

func BenchmarkAgainstEncodingJSON(b *testing.B) {
	for _, w := range workloads {
		b.Run(w.name, func(b *testing.B) {
			records, d := w.records(8192), newDecoder(b, feed.Options{Feed: w.feed})
			ours, theirs := stopwatch{}, stopwatch{}
			for b.Loop() {
				ours.round(records, func(some [][]byte) { decodeAll(b, d, some) })
				theirs.round(records, func(some [][]byte) {
					for _, record := range some {
						if err := json.Unmarshal(record, w.baseline); err != nil {
							b.Fatal(err)
						}
					}
				})
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(ours.total()/float64(len(records)), "ns/record")
			b.ReportMetric(theirs.total()/float64(len(records)), "json-ns/record")
			b.ReportMetric(theirs.total()/ours.total(), "times-faster")
		})
	}
}

func BenchmarkDecode(b *testing.B) {
	for _, w := range workloads {
		b.Run(w.name, func(b *testing.B) {
			records, d := w.records(8192), newDecoder(b, feed.Options{Feed: w.feed})
			b.ReportAllocs()
			for b.Loop() {
				decodeAll(b, d, records)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(records)), "ns/record")
		})
	}
}

func decodeAll(tb testing.TB, d *feed.Decoder, records [][]byte) {
	ctx := tb.Context()
	for _, record := range records {
		if ticks, err := d.Decode(ctx, nil, record, 0); err != nil || len(ticks) == 0 {
			tb.Fatalf("%s: %d ticks, %v", record, len(ticks), err)
		}
	}
}

func TestDecodingDoesNotAllocate(t *testing.T) {
	for _, w := range workloads {
		records, d := w.records(1000), newDecoder(t, feed.Options{Feed: w.feed})
		decodeAll(t, d, records)
		if allocs := testing.AllocsPerRun(1, func() { decodeAll(t, d, records) }); allocs != 0 {
			t.Errorf("%s: %v allocations in %d records", w.name, allocs, len(records))
		}
	}
}
