package schema_test

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/big"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/twmb/avro"
	"pgregory.net/rapid"

	"ctwatch/internal/feed"
	"ctwatch/internal/feed/schema"
	"ctwatch/internal/tick"
)

var opening = time.Date(2024, 3, 1, 14, 30, 0, 0, time.UTC)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func frame(id uint32, body ...[]byte) []byte {
	return append(binary.BigEndian.AppendUint32([]byte{0}, id), slices.Concat(body...)...)
}

func writeSchema(tb testing.TB, source string) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "schema")
	if err := os.WriteFile(path, []byte(source), 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}

func open(tb testing.TB, path, message string, framing schema.Framing) *schema.Local {
	tb.Helper()
	local, err := schema.Open(tb.Context(), path, message, framing)
	if err != nil {
		tb.Fatal(err)
	}
	return local
}

// rewritten is the record as JSON, or the cause and detail of its rejection.
func rewritten(tb testing.TB, s feed.Schemas, record []byte) string {
	out, err := s.AppendValue(tb.Context(), nil, feed.Encoded{Bytes: record})
	return describe(string(out), err)
}

func describe(result string, err error) string {
	if reject, ok := errors.AsType[*tick.Reject](err); ok {
		return string(reject.Cause) + ": " + reject.Detail
	} else if err != nil {
		return "outage: " + err.Error()
	}
	return result
}

// decoded is the record's ticks as canonical JSON.
func decoded(tb testing.TB, s feed.Schemas, key, record []byte) string {
	ticks, err := must(feed.Compile(feed.Options{Schemas: s})).NewDecoder().Decode(tb.Context(), key, record, opening.UnixNano())
	var out []byte
	for _, t := range ticks {
		out = t.AppendJSON(out)
	}
	return describe(string(out), err)
}

func wantPart(t *testing.T, got, want string) {
	t.Helper()
	if !strings.Contains(got, want) {
		t.Errorf("got %.300s\nwant %s", got, want)
	}
}

type avroTrade struct {
	Symbol *string   `avro:"symbol"`
	Time   time.Time `avro:"time"`
	Price  *big.Rat  `avro:"price"`
	Size   float32   `avro:"size"`
}

var tradeSchema = string(must(os.ReadFile("testdata/trade.avsc")))

func tradeInAvro(symbol *string) []byte {
	return must(avro.MustParse(tradeSchema).Encode(avroTrade{symbol, opening.Add(123456 * time.Microsecond), big.NewRat(17955, 100), 0.1}))
}

const tradeAsJSON = `{"symbol":"AAPL","time":"2024-03-01T14:30:00.123456Z","price":179.55,"size":0.1}`

func TestAvroFromAFile(t *testing.T) {
	auto := open(t, "testdata/trade.avsc", "", schema.AutoFraming)
	named, nameless := tradeInAvro(new("AAPL")), tradeInAvro(nil) // the second starts with a zero, as a frame does
	for _, record := range [][]byte{named, nameless, frame(7, named), frame(7, nameless), []byte(tradeAsJSON)} {
		wantPart(t, decoded(t, auto, []byte("AAPL"), record), tradeAsJSON)
	}
	wantPart(t, decoded(t, auto, nil, named[:len(named)-1]), "malformed: the record does not fit its Avro schema: it is cut short")
	wantPart(t, decoded(t, auto, nil, append(named, 1)), "1 bytes are left over")
	wantPart(t, decoded(t, open(t, "testdata/trade.avsc", "", schema.ConfluentFraming), nil, named), "lacks Confluent's framing")
	wantPart(t, decoded(t, open(t, "testdata/trade.avsc", "", schema.NoFraming), nil, frame(7, named)), "malformed")

	windows := writeSchema(t, "\ufeff[\"null\", "+strings.ReplaceAll(tradeSchema, "\n", "\r\n")+"]")
	wantPart(t, decoded(t, open(t, windows, "Trade", schema.AutoFraming), nil, named), tradeAsJSON)
}

func TestFramingIsNeverGuessed(t *testing.T) {
	path := writeSchema(t, `{"type":"record","name":"R","fields":[{"name":"a","type":"long"},{"name":"b","type":"long"}]}`)
	record := []byte{0, 0x80, 0x80, 0x80, 0x80, 2, 2}
	wantPart(t, rewritten(t, open(t, path, "", schema.AutoFraming), record), `{"a":1,"b":1}`)

	path = writeSchema(t, `{"type":"record","name":"R","fields":[{"name":"a","type":"long"},{"name":"b","type":"string"}]}`)
	wantPart(t, rewritten(t, open(t, path, "", schema.AutoFraming), []byte("\x00\x0cabc\x02\x02x")), "--schema-framing settles it")
}

func TestAvroTypes(t *testing.T) {
	long := func(v int64) []byte { return binary.AppendVarint(nil, v) }
	logical := func(base, name string) string { return fmt.Sprintf(`{"type":%q,"logicalType":%q}`, base, name) }
	for _, c := range []struct {
		schema string
		record []byte
		want   string
	}{
		{logical("long", "timestamp-millis"), long(-1500), `"1969-12-31T23:59:58.5Z"`},
		{logical("long", "timestamp-nanos"), long(opening.UnixNano() + 1), `"2024-03-01T14:30:00.000000001Z"`},
		{logical("long", "local-timestamp-micros"), long(opening.UnixMicro()), `"2024-03-01T14:30:00"`},
		{logical("int", "date"), long(19783), `"2024-03-01"`},
		{logical("bytes", "big-decimal"), []byte{8, 4, 0x46, 0x23, 4}, `17955e-2`},
		{`{"type":"bytes","logicalType":"decimal","scale":1}`, []byte{2, 0xff}, `-1e-1`},
		{`{"type":"fixed","name":"F","size":16,"logicalType":"decimal","precision":30,"scale":2}`, append(bytes.Repeat([]byte{0xff}, 15), 0x9c), `-100e-2`},
		{`{"type":"bytes","logicalType":"decimal","precision":38,"scale":18}`, append([]byte{18, 0xfe}, make([]byte, 8)...), `-36893488147419103232e-18`},
		{`{"type":"bytes","connect.name":"org.apache.kafka.connect.data.Decimal","connect.parameters":{"scale":"3"}}`, []byte{2, 7}, `7e-3`},
		{`{"type":"int","connect.name":"io.debezium.time.Date"}`, long(19783), `"2024-03-01"`},
		{`{"type":"record","name":"a-b.R","fields":[{"name":"x","type":{"type":"fixed","name":"F","size":1}},{"name":"y","type":"F","default":7}]}`, []byte("pq"), `{"x":"p","y":"q"}`},
		{`{"type":"record","name":"R","namespace":null,"fields":[{"name":"x","type":{"type":[null,"int"]}}]}`, []byte{2, 6}, `{"x":3}`},
		{`["long",` + logical("long", "timestamp-millis") + `]`, []byte{2, 2}, `"1970-01-01T00:00:00.001Z"`},
		{`"double"`, binary.LittleEndian.AppendUint64(nil, math.Float64bits(math.NaN())), `"NaN"`},
		{`{"type":"array","items":"int"}`, []byte{3, 4, 2, 4, 2, 6, 0}, `[1,2,3]`},
		{`{"type":"enum","name":"E","symbols":["A"]}`, long(1), "picks option 1 of 1"},
		{`{"type":"array","items":"null"}`, long(math.MaxInt64), "too_large"},
		{`{"type":"record","name":"R","fields":[{"name":"r","type":["null","R"]}]}`, bytes.Repeat([]byte{2}, 10000), "too_large"},
	} {
		wantPart(t, rewritten(t, open(t, writeSchema(t, c.schema), "", schema.NoFraming), c.record), c.want)
	}
}

const everyAvroType = `{"type":"record","name":"All","fields":[
	{"name":"Bool","type":"boolean"}, {"name":"Int","type":"int"}, {"name":"Long","type":"long"},
	{"name":"Float","type":"float"}, {"name":"Double","type":"double"}, {"name":"Text","type":"string"},
	{"name":"Side","type":{"type":"enum","name":"Side","symbols":["BUY","SELL"]}},
	{"name":"List","type":{"type":"array","items":"long"}}, {"name":"Map","type":{"type":"map","values":"string"}},
	{"name":"Next","type":["null","All"]}]}`

type everyType struct {
	Bool   bool
	Int    int32
	Long   int64
	Float  float32
	Double float64
	Text   string
	Side   string
	List   []int64
	Map    map[string]string
	Next   *everyType
}

func decodeAvro(s *avro.Schema, record []byte, v any) error {
	_, err := s.Decode(record, v)
	return err
}

// asLibraryReads checks a record that was accepted against the Avro library.
func asLibraryReads(t *testing.T, s *avro.Schema, record, out []byte) {
	var got, want everyType
	if !json.Valid(out) {
		t.Fatalf("%x is rewritten as %s", record, out)
	}
	if !utf8.Valid(out) || json.Unmarshal(out, &got) != nil || decodeAvro(s, record, &want) != nil {
		return // binary text, a NaN, or an int past 32 bits
	}
	for g, w := &got, &want; g != nil && w != nil; g, w = g.Next, w.Next {
		if len(g.List)+len(w.List) == 0 {
			g.List, w.List = nil, nil
		}
	}
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%x:\n got %s\nwant %+v", record, out, want)
	}
}

func TestAvroReadsWhatTheLibraryWrites(t *testing.T) {
	s, local := avro.MustParse(everyAvroType), open(t, writeSchema(t, everyAvroType), "", schema.NoFraming)
	values := rapid.Custom(func(r *rapid.T) *everyType {
		var v *everyType
		for range rapid.IntRange(1, 3).Draw(r, "depth") {
			v = &everyType{
				rapid.Bool().Draw(r, "bool"), rapid.Int32().Draw(r, "int"), rapid.Int64().Draw(r, "long"), rapid.Float32().Draw(r, "float"),
				rapid.Float64().Draw(r, "double"), rapid.String().Draw(r, "text"), rapid.SampledFrom([]string{"BUY", "SELL"}).Draw(r, "side"),
				rapid.SliceOfN(rapid.Int64(), 1, 300).Draw(r, "list"), rapid.MapOf(rapid.String(), rapid.String()).Draw(r, "map"), v,
			}
		}
		return v
	})
	for seed := range 200 {
		want, got := values.Example(seed), &everyType{}
		out := rewritten(t, local, must(s.Encode(want)))
		if err := json.Unmarshal([]byte(out), got); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %s (%v)\nwant %+v", out, err, want)
		}
	}
}

func FuzzAvro(f *testing.F) {
	s, local := avro.MustParse(everyAvroType), open(f, writeSchema(f, everyAvroType), "", schema.NoFraming)
	f.Add(must(s.Encode(everyType{Side: "BUY", Text: "a", List: []int64{1}, Map: map[string]string{"k": "v"}, Next: &everyType{Side: "SELL"}})))
	f.Fuzz(func(t *testing.T, record []byte) {
		if out, err := local.AppendValue(t.Context(), nil, feed.Encoded{Bytes: record}); err == nil {
			asLibraryReads(t, s, record, out)
		}
	})
}

func TestBadSchemaFiles(t *testing.T) {
	for source, want := range map[string]string{
		`{"type":"record","name":"R","fields":[{"name":"a","type":"Gone"}]}`: `unknown type "Gone"`,
		"syntax = \"proto3\";\nmessage M { double price }":                   "schema:2:",
		`syntax = "proto3"; import "gone.proto"; message M { Gone g = 1; }`:  "imports not found: gone.proto",
		`syntax = "proto3"; message A {} message B {}`:                       "needs --schema-message, one of A, B",
		"": "declares no message",
	} {
		_, err := schema.Open(t.Context(), writeSchema(t, source), "", schema.NoFraming)
		wantPart(t, fmt.Sprint(err), want)
	}
}

func FuzzAvroSchema(f *testing.F) {
	f.Add(everyAvroType, []byte{0})
	f.Add(tradeSchema, tradeInAvro(new("AAPL")))
	f.Add(`["null",{"type":"error","name":"a.E","fields":[{"name":"e","type":["null","E"]}]}]`, []byte{2, 2, 0})
	f.Fuzz(func(t *testing.T, source string, record []byte) {
		local, err := schema.Open(t.Context(), writeSchema(t, source), "", schema.NoFraming)
		if err != nil {
			return
		}
		if out, err := local.AppendValue(t.Context(), nil, feed.Encoded{Bytes: record}); err == nil && !json.Valid(out) {
			t.Fatalf("%x is rewritten as %s", record, out)
		}
	})
}
