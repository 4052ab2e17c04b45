package feed_test

import (
	"strings"
	"testing"

	"ctwatch/internal/feed"
)

const connectDecimal = `{"type":"bytes","name":"org.apache.kafka.connect.data.Decimal","parameters":{"scale":"2"}}`

func connectField(name, schema string) string { return `{"field":"` + name + `",` + schema[1:] }

func connect(payload string, fields ...string) string {
	return `{"schema":{"type":"struct","fields":[` + strings.Join(fields, ",") + `]},"payload":` + payload + `}`
}

func change(op, after string) string {
	return `{"before":null,"after":` + after + `,"source":{"db":"desk"},"op":"` + op + `","ts_ms":1}`
}

var decimalPrice = connectField("price", connectDecimal)

var envelopeCases = [][2]string{
	{connect(`{"symbol":"A","price":1.5}`, connectField("price", `{"type":"double"}`)), "A 9s 1.5 0"},
	{connect(`{"price":"J40=","size":"AGQ="}`, decimalPrice, connectField("size", connectDecimal)), "KEY 9s 101.25 1"},
	{connect(`{"price":"1234"}`, decimalPrice), "KEY 9s -26588.24 0"}, // base64 that looks like digits
	{connect(`{"price":"1234"}`, strings.Replace(decimalPrice, "Decimal", "Decimax", 1)), "KEY 9s 1234 0"},
	{connect(`{"price":101.25}`, decimalPrice), "KEY 9s 101.25 0"}, // decimal.format=NUMERIC
	{connect(`{"price":"12.5"}`, decimalPrice), "bad_price"},
	{connect(`{"price":null}`, decimalPrice), "no_price"},
	{connect(`{"price":1,"time":19783}`, connectField("time", `{"type":"int32","name":"io.debezium.time.Date"}`)), "KEY -14h30m0s 1 0"},
	{`{"payload":{"price":2},"schema":null}`, "KEY 9s 2 0"},
	{`{"schema":null,"payload":null}`, ""},
	{`{"schema":"v2","payload":{"price":1},"price":3}`, "KEY 9s 3 0"},
	{change("c", `{"symbol":"A","price":{"scale":2,"value":"J40="}}`), "A 9s 101.25 0"},
	{change("u", `{"price":4}`), "KEY 9s 4 0"},
	{change("d", "null"), ""},
	{change("c", `{"price":"J40="}`), "bad_price"},
	{connect(change("r", `{"price":"J40="}`), connectField("after", `{"type":"struct","fields":[`+decimalPrice+`]}`)), "KEY 9s 101.25 0"},
}

func TestEnvelopes(t *testing.T) {
	for _, c := range envelopeCases {
		wantOutcome(t, feed.Options{}, "KEY", c[0], c[1])
	}
	many := strings.Repeat(`{"field":"a"},`, 20000)
	wantOutcome(t, feed.Options{}, "KEY", connect("{"+strings.Repeat(`"b":0,`, 20000)+`"price":1}`, many+decimalPrice), "too_large")
}

func TestAnotherSchemaIsNotReadByTheLayoutOfTheFirst(t *testing.T) {
	format, err := feed.Compile(feed.Options{})
	if err != nil {
		t.Fatal(err)
	}
	sameWithHistory(t, format, []byte("K"), []byte(envelopeCases[3][0]), []byte(envelopeCases[2][0]))
}

func FuzzEnvelopes(f *testing.F) {
	format, err := feed.Compile(feed.Options{})
	if err != nil {
		f.Fatal(err)
	}
	for _, c := range envelopeCases {
		f.Add([]byte(c[0]), []byte(c[0]))
	}
	f.Fuzz(func(t *testing.T, first, second []byte) { sameWithHistory(t, format, []byte("K"), first, second) })
}
