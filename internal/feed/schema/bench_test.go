package schema_test

import (
	"testing"
	"time"

	"github.com/twmb/avro"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/dynamicpb"

	"ctwatch/internal/feed"
	"ctwatch/internal/feed/schema"
)

type comparison struct {
	name          string
	ours, library func() error
}

// comparisons sets the whole way from a record to its tick against the libraries'
// decoding alone, for a schema that is known only at run time.
func comparisons(tb testing.TB) []comparison {
	decode := func(source string, record []byte) func() error {
		d := must(feed.Compile(feed.Options{Schemas: open(tb, writeSchema(tb, source), "", schema.ConfluentFraming)})).NewDecoder()
		return func() error {
			_, err := d.Decode(tb.Context(), nil, record, 0)
			return err
		}
	}
	avroSchema, inAvro := avro.MustParse(tradeSchema), tradeInAvro(new("AAPL"))
	descriptor := compileProto(tb, plainTradeProto).Messages().Get(0)
	return []comparison{
		{"avro", decode(tradeSchema, frame(1, inAvro)), func() error { return decodeAvro(avroSchema, inAvro, new(any)) }},
		{"protobuf", decode(plainTradeProto, frame(1, []byte{0}, tradeInProto)), func() error {
			return proto.Unmarshal(tradeInProto, dynamicpb.NewMessage(descriptor))
		}},
	}
}

func BenchmarkAgainstTheLibraries(b *testing.B) {
	const count = 100 // few enough to run uninterrupted on a busy machine
	round := func(b *testing.B, decode func() error) time.Duration {
		start := time.Now()
		for range count {
			if err := decode(); err != nil {
				b.Fatal(err)
			}
		}
		return time.Since(start)
	}
	for _, c := range comparisons(b) {
		b.Run(c.name, func(b *testing.B) {
			ours, theirs := time.Hour, time.Hour
			for b.Loop() {
				ours, theirs = min(ours, round(b, c.ours)), min(theirs, round(b, c.library))
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(ours)/count, "ns/record")
			b.ReportMetric(float64(theirs)/float64(ours), "times-faster")
		})
	}
}

func TestDecodingDoesNotAllocate(t *testing.T) {
	for _, c := range comparisons(t) {
		if allocs := testing.AllocsPerRun(100, func() {
			if err := c.ours(); err != nil {
				t.Fatal(err)
			}
		}); allocs != 0 {
			t.Errorf("%s: %v allocations a record", c.name, allocs)
		}
	}
}
