package schema_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"
	"unicode/utf8"

	"github.com/bufbuild/protocompile"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/dynamicpb"

	"ctwatch/internal/feed"
	"ctwatch/internal/feed/schema"
	"ctwatch/internal/tick"
)

func varint(field protowire.Number, v int64) []byte {
	return protowire.AppendVarint(protowire.AppendTag(nil, field, protowire.VarintType), uint64(v))
}

func double(field protowire.Number, v float64) []byte {
	return protowire.AppendFixed64(protowire.AppendTag(nil, field, protowire.Fixed64Type), math.Float64bits(v))
}

func nested(field protowire.Number, parts ...[]byte) []byte {
	return protowire.AppendBytes(protowire.AppendTag(nil, field, protowire.BytesType), slices.Concat(parts...))
}

const tradeProto = "testdata/protos/market/trade.proto"

var (
	tradeInProto = slices.Concat(
		nested(1, []byte("AAPL")), nested(2, varint(1, opening.Unix()), varint(2, 5)), double(3, 179.55), varint(4, 100), varint(5, 2), varint(99, 1))
	fillInProto = slices.Concat(
		nested(1, []byte("CL")), nested(3, nested(1, []byte{0xf1, 0x4d}), varint(3, 2)), nested(4), nested(5, varint(3, -5e7)))
)

const (
	protoTradeAsJSON = `{"symbol":"AAPL","time":"2024-03-01T14:30:00.000000005Z","price":179.55,"size":100}`
	// Its time was never set, so it is the record's.
	protoFillAsJSON = `{"symbol":"CL","time":"2024-03-01T14:30:00Z","price":-37.63,"size":0}`
)

func TestProtobufFromASourceFile(t *testing.T) {
	byIndex := open(t, tradeProto, "", schema.AutoFraming)
	wantPart(t, decoded(t, byIndex, nil, frame(1, []byte{0}, tradeInProto)), protoTradeAsJSON)
	wantPart(t, decoded(t, byIndex, nil, frame(1, []byte{2, 0}, tradeInProto)), protoTradeAsJSON)
	wantPart(t, decoded(t, byIndex, nil, frame(1, []byte{4, 2, 0}, fillInProto)), protoFillAsJSON)
	wantPart(t, rewritten(t, byIndex, frame(1, []byte{2, 2}, nested(1, fillInProto))),
		`{"fills":[{"symbol":"CL","time":0,"price":-3763e-2,"size":0,"fee":-0.050000000}]}`)
	wantPart(t, decoded(t, byIndex, nil, frame(1, []byte{2, 8}, tradeInProto)), "picks message 4 of 2")
	wantPart(t, decoded(t, byIndex, nil, tradeInProto), "unknown_schema: a record without Confluent's framing needs --schema-message")

	byName := open(t, tradeProto, "Trade", schema.AutoFraming)
	wantPart(t, decoded(t, byName, nil, tradeInProto), protoTradeAsJSON)
	wantPart(t, rewritten(t, byName, tradeInProto), `"side":"SELL"`)
	wantPart(t, decoded(t, byName, nil, nested(1, []byte("SPREAD"))), `"price":0,`)
	wantPart(t, decoded(t, byName, nil, fillInProto), "field 3 (price) is not encoded as a double")
	wantPart(t, decoded(t, byName, nil, tradeInProto[:20]), "malformed")
	wantPart(t, decoded(t, byName, nil, frame(1, []byte{0}, tradeInProto)), protoTradeAsJSON)
	wantPart(t, decoded(t, byName, nil, frame(1, []byte{2, 8}, tradeInProto)), "written with another file")
	if got := decoded(t, byName, nil, frame(1, []byte{4, 2, 0}, fillInProto)); got != "" {
		t.Errorf("a fill is read as a trade: %s", got)
	}

	_, err := schema.Open(t.Context(), tradeProto, "Quote", schema.AutoFraming)
	wantPart(t, fmt.Sprint(err), "one of market.Trade, market.Batch, market.Batch.Fill")
}

func compileProto(tb testing.TB, source string) protoreflect.FileDescriptor {
	compiler := protocompile.Compiler{Resolver: protocompile.WithStandardImports(
		&protocompile.SourceResolver{Accessor: protocompile.SourceAccessorFromMap(map[string]string{"main.proto": source})})}
	return must(compiler.Compile(tb.Context(), "main.proto"))[0]
}

const plainTradeProto = `syntax = "proto3"; package x; import "google/protobuf/timestamp.proto";
	message Trade { string symbol = 1; google.protobuf.Timestamp time = 2; double price = 3; uint32 size = 4; }`

func TestProtobufFromADescriptorSet(t *testing.T) {
	file := compileProto(t, plainTradeProto)
	main, imported := protodesc.ToFileDescriptorProto(file), protodesc.ToFileDescriptorProto(file.Imports().Get(0))
	for _, files := range [][]*descriptorpb.FileDescriptorProto{{imported, main}, {main}} {
		path := writeSchema(t, string(must(proto.Marshal(&descriptorpb.FileDescriptorSet{File: files}))))
		for _, message := range []string{"", "x.Trade"} {
			wantPart(t, decoded(t, open(t, path, message, schema.AutoFraming), nil, tradeInProto), protoTradeAsJSON)
		}
	}
}

func TestBarsInProtobufAndAvro(t *testing.T) {
	const bar = `"price":3,"size":0,"open":2,"high":4,"low":1}`
	inProto := open(t, writeSchema(t, `syntax = "proto3"; message M {
		int64 time = 1; double price = 2; double open = 3; double high = 4; double low = 5; }`), "", schema.NoFraming)
	trade := slices.Concat(varint(1, 1709303400), double(2, 3))
	wantPart(t, decoded(t, inProto, []byte("A"), slices.Concat(trade, double(3, 2), double(4, 4), double(5, 1))), bar)
	wantPart(t, decoded(t, inProto, []byte("A"), trade), `"price":3,"size":0}`) // fields that were not sent are 0

	inAvro := open(t, writeSchema(t, `{"type":"record","name":"R","fields":[{"name":"time","type":"long"},{"name":"price","type":"long"},
		{"name":"open","type":"long"},{"name":"high","type":"long"},{"name":"low","type":"long"}]}`), "", schema.NoFraming)
	var record []byte
	for _, n := range []int64{1709303400, 3, 2, 4, 1} {
		record = protowire.AppendVarint(record, protowire.EncodeZigZag(n))
	}
	wantPart(t, decoded(t, inAvro, []byte("A"), record), bar)
}

func TestProto2DefaultsAndGroups(t *testing.T) {
	path := writeSchema(t, `syntax = "proto2"; message M {
		optional sint32 a = 1 [default = -3]; optional float b = 2 [default = 0.1]; optional string c = 3 [default = "x"];
		optional double unset = 4; optional group G = 5 { optional int32 n = 6; } }`)
	record := slices.Concat(protowire.AppendTag(nil, 5, protowire.StartGroupType), varint(6, 7), protowire.AppendTag(nil, 5, protowire.EndGroupType))
	wantPart(t, rewritten(t, open(t, path, "", schema.NoFraming), record), `{"a":-3,"b":0.1,"c":"x","g":{"n":7}}`)
}

const everyProtoType = `syntax = "proto3"; message All {
	double a = 1; float b = 2; int32 c = 3; int64 d = 4; uint32 e = 5; uint64 f = 6; sint32 g = 7; sint64 h = 8;
	fixed32 i = 9; fixed64 j = 10; sfixed32 k = 11; sfixed64 l = 12; bool m = 13; string n = 14;
	enum Side { BUY = 0; SELL = 1; } Side side = 15; optional int32 maybe = 16; All next = 17;
	repeated sint64 numbers = 18; repeated All list = 19; map<int32, string> names = 20; map<string, All> more = 21;
	oneof either { string left = 22; All right = 23; } }`

func TestProtobufBombsAreRefused(t *testing.T) {
	local := open(t, writeSchema(t, everyProtoType), "", schema.NoFraming)
	var deep []byte
	for range 1000 {
		deep = nested(17, deep)
	}
	wantPart(t, rewritten(t, local, deep), "too_large: nested deeper")
	wantPart(t, rewritten(t, local, bytes.Repeat(nested(19), 100000)), "too_large: past the limit")
}

func FuzzProtobuf(f *testing.F) {
	descriptor, local := compileProto(f, everyProtoType).Messages().Get(0), open(f, writeSchema(f, everyProtoType), "", schema.NoFraming)
	full := dynamicpb.NewMessage(descriptor)
	if err := protojson.Unmarshal([]byte(`{"a":1.5,"b":0.1,"c":-1,"d":-2,"e":3,"f":"18446744073709551615","g":-4,"h":-5,"i":6,"j":7,"k":-8,"l":-9,
		"m":true,"n":"é\"","side":"SELL","maybe":0,"next":{"c":1},"numbers":[-1,2],"list":[{},{"n":"x"}],"names":{"-1":"a","0":""},
		"more":{"k":{"a":2}},"right":{"d":1}}`), full); err != nil {
		f.Fatal(err)
	}
	seeds := [][]byte{
		must(proto.Marshal(full)),
		slices.Concat(nested(17, varint(3, 1)), varint(18, 2), varint(3, 1), nested(17, varint(4, 2)), varint(3, 2), nested(18, []byte{4, 6}), varint(15, 9)),
		slices.Concat(nested(23, varint(3, 1)), nested(22, []byte("x")), nested(23, varint(4, 1)), nested(21)),
	}
	for _, seed := range seeds {
		if _, err := local.AppendValue(f.Context(), nil, feed.Encoded{Bytes: seed}); err != nil {
			f.Fatal(err)
		}
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, record []byte) {
		out, err := local.AppendValue(t.Context(), nil, feed.Encoded{Bytes: record})
		want, got := dynamicpb.NewMessage(descriptor), dynamicpb.NewMessage(descriptor)
		if err != nil || !utf8.Valid(out) || (proto.UnmarshalOptions{DiscardUnknown: true}).Unmarshal(record, want) != nil {
			return
		}
		// Through encoding/json, since a map may repeat a key and protojson refuses that.
		var tree any
		decoder := json.NewDecoder(bytes.NewReader(out))
		decoder.UseNumber()
		if err := decoder.Decode(&tree); err != nil {
			t.Fatalf("%x is rewritten as %s: %v", record, out, err)
		}
		if bytes.Contains(out, []byte(`Inf"`)) {
			return // protojson spells it otherwise
		}
		if err := protojson.Unmarshal(must(json.Marshal(tree)), got); err != nil || !proto.Equal(got, want) {
			t.Fatalf("%x:\n got %s (%v)\nwant %v", record, out, err, want)
		}
	})
}

// FuzzFramesAndNumberTypes covers what the libraries have no counterpart for.
func FuzzFramesAndNumberTypes(f *testing.F) {
	schemas := []*schema.Local{open(f, tradeProto, "", schema.AutoFraming), open(f, "testdata/trade.avsc", "", schema.AutoFraming)}
	f.Add(frame(1, []byte{0}, tradeInProto))
	f.Add(frame(1, []byte{4, 2, 0}, fillInProto))
	f.Add(frame(1, tradeInAvro(nil)))
	f.Fuzz(func(t *testing.T, record []byte) {
		for _, s := range schemas {
			out, err := s.AppendValue(t.Context(), nil, feed.Encoded{Bytes: record})
			if _, rejected := errors.AsType[*tick.Reject](err); !rejected && (err != nil || !json.Valid(out)) {
				t.Fatalf("%x gives %s, %v", record, out, err)
			}
		}
	})
}
