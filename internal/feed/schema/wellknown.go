package schema

import (
	"fmt"
	"path"
	"slices"
	"strconv"
	"sync"
	"time"

	"google.golang.org/protobuf/reflect/protoreflect"

	"ctwatch/internal/feed/rewrite"
)

// builtIn declares the files that serializers take as known, and so never
// register. A message that can hold no part of a tick is left empty, which
// passes over its fields.
var builtIn = map[string]string{
	"confluent/type/decimal.proto":  `message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }`,
	"confluent/types/decimal.proto": `import public "confluent/type/decimal.proto";`,
	"confluent/type/variant.proto":  `message Variant {}`,

	"google/type/decimal.proto":   `message Decimal { string value = 1; }`,
	"google/type/money.proto":     `message Money { string currency_code = 1; int64 units = 2; int32 nanos = 3; }`,
	"google/type/date.proto":      `message Date { int32 year = 1; int32 month = 2; int32 day = 3; }`,
	"google/type/timeofday.proto": `message TimeOfDay { int32 hours = 1; int32 minutes = 2; int32 seconds = 3; int32 nanos = 4; }`,
	"google/type/datetime.proto": `import "google/protobuf/duration.proto"; message TimeZone { string id = 1; }
		message DateTime { int32 year = 1; int32 month = 2; int32 day = 3; int32 hours = 4; int32 minutes = 5; int32 seconds = 6; int32 nanos = 7;
			oneof time_offset { google.protobuf.Duration utc_offset = 8; TimeZone time_zone = 9; } }`,
	"google/type/interval.proto": `import "google/protobuf/timestamp.proto";
		message Interval { google.protobuf.Timestamp start_time = 1; google.protobuf.Timestamp end_time = 2; }`,
	"google/type/fraction.proto":        `message Fraction { int64 numerator = 1; int64 denominator = 2; }`,
	"google/type/localized_text.proto":  `message LocalizedText { string text = 1; string language_code = 2; }`,
	"google/type/calendar_period.proto": `enum CalendarPeriod { CALENDAR_PERIOD_UNSPECIFIED = 0; }`,
	"google/type/dayofweek.proto":       `enum DayOfWeek { DAY_OF_WEEK_UNSPECIFIED = 0; }`,
	"google/type/month.proto":           `enum Month { MONTH_UNSPECIFIED = 0; }`,
	"google/type/color.proto":           `message Color {}`,
	"google/type/expr.proto":            `message Expr {}`,
	"google/type/latlng.proto":          `message LatLng {}`,
	"google/type/phone_number.proto":    `message PhoneNumber {}`,
	"google/type/postal_address.proto":  `message PostalAddress {}`,
	"google/type/quaternion.proto":      `message Quaternion {}`,
}

type meaning uint8

const (
	plainMessage meaning = iota
	wrapperMessage
	timestampMessage
	decimalMessage
	moneyMessage
	variableDecimalMessage
	dateMessage
	dateTimeMessage
)

// wellKnown lists the messages that stand for one value, with the kinds of their
// fields: a schema is free to declare something else under such a name.
var wellKnown = map[protoreflect.FullName]struct {
	meaning meaning
	kinds   []protoreflect.Kind
}{
	"google.protobuf.Timestamp":   {timestampMessage, []protoreflect.Kind{protoreflect.Int64Kind, protoreflect.Int32Kind}},
	"confluent.type.Decimal":      {decimalMessage, []protoreflect.Kind{protoreflect.BytesKind, protoreflect.Uint32Kind, protoreflect.Int32Kind}},
	"google.type.Money":           {moneyMessage, []protoreflect.Kind{protoreflect.StringKind, protoreflect.Int64Kind, protoreflect.Int32Kind}},
	variableScaleDecimal:          {variableDecimalMessage, []protoreflect.Kind{protoreflect.Int32Kind, protoreflect.BytesKind}},
	"google.type.Date":            {dateMessage, slices.Repeat([]protoreflect.Kind{protoreflect.Int32Kind}, 3)},
	"google.type.DateTime":        {dateTimeMessage, append(slices.Repeat([]protoreflect.Kind{protoreflect.Int32Kind}, 7), protoreflect.MessageKind, protoreflect.MessageKind)},
	"google.type.Decimal":         {wrapperMessage, []protoreflect.Kind{protoreflect.StringKind}},
	"google.protobuf.DoubleValue": {wrapperMessage, []protoreflect.Kind{protoreflect.DoubleKind}},
	"google.protobuf.FloatValue":  {wrapperMessage, []protoreflect.Kind{protoreflect.FloatKind}},
	"google.protobuf.Int64Value":  {wrapperMessage, []protoreflect.Kind{protoreflect.Int64Kind}},
	"google.protobuf.UInt64Value": {wrapperMessage, []protoreflect.Kind{protoreflect.Uint64Kind}},
	"google.protobuf.Int32Value":  {wrapperMessage, []protoreflect.Kind{protoreflect.Int32Kind}},
	"google.protobuf.UInt32Value": {wrapperMessage, []protoreflect.Kind{protoreflect.Uint32Kind}},
	"google.protobuf.BoolValue":   {wrapperMessage, []protoreflect.Kind{protoreflect.BoolKind}},
	"google.protobuf.StringValue": {wrapperMessage, []protoreflect.Kind{protoreflect.StringKind}},
	"google.protobuf.BytesValue":  {wrapperMessage, []protoreflect.Kind{protoreflect.BytesKind}},
}

func meaningOf(d protoreflect.MessageDescriptor, fields []protoField) meaning {
	name := d.FullName()
	if d.Name() == variableScaleDecimal { // Kafka Connect declares it within the message that uses it
		name = variableScaleDecimal
	}
	known := wellKnown[name]
	if !slices.EqualFunc(fields, known.kinds, func(f protoField, k protoreflect.Kind) bool { return f.kind == k && !f.repeated }) {
		return plainMessage
	}
	return known.meaning
}

// wellKnown writes a message that stands for one number or time as that.
func (w *protoWriter) wellKnown(m *protoMessage, found []occurrence) {
	var last [3]occurrence
	if m.meaning == dateTimeMessage {
		w.dateTime(m, found)
		return
	}
	for _, o := range found {
		last[o.field] = o
	}
	switch m.meaning {
	case timestampMessage:
		w.out = rewrite.Time(w.out, time.Unix(int64(last[0].number), int64(int32(last[1].number))), time.RFC3339Nano)
	case decimalMessage:
		w.decimal(last[0].bytes, last[2].number)
	case variableDecimalMessage:
		w.decimal(last[1].bytes, last[0].number)
	case dateMessage:
		w.out = fmt.Appendf(w.out, `"%04d-%02d-%02d"`, last[0].number, last[1].number, last[2].number)
	case moneyMessage:
		w.money(int64(last[1].number), int64(int32(last[2].number)))
	default:
		w.scalar(&m.fields[0], &last[0])
	}
}

func (w *protoWriter) money(units, nanos int64) {
	if nanos <= -1e9 || nanos >= 1e9 || units > 0 && nanos < 0 || units < 0 && nanos > 0 {
		w.fail(fmt.Errorf("%d units and %d nanos are no amount of money", units, nanos))
		return
	}
	if units == 0 && nanos < 0 {
		w.out = append(w.out, '-')
	}
	w.out = strconv.AppendInt(w.out, units, 10)
	point := len(w.out)
	w.out = strconv.AppendInt(w.out, 1e9+max(nanos, -nanos), 10)
	w.out[point] = '.' // over the 1 that kept the leading zeros
}

func (w *protoWriter) decimal(unscaled []byte, scale uint64) {
	var err error
	w.out, err = rewrite.Decimal(w.out, unscaled, int(int32(scale)))
	w.fail(err)
}

// dateTime writes a google.type.DateTime, which may have an offset, a zone or neither.
func (w *protoWriter) dateTime(m *protoMessage, found []occurrence) {
	const offsetField, zoneField = 7, 8
	var n [offsetField]int
	zone, layout := time.UTC, localTime
	for _, o := range found {
		if o.field < offsetField {
			n[o.field] = int(int32(o.number))
			continue
		}
		inner, err := m.fields[o.field].message.split(nil, o.bytes)
		w.fail(err)
		var first occurrence // the offset's seconds, or the zone's name
		if own, _ := cutField(inner, 0); len(own) > 0 {
			first = own[len(own)-1]
		}
		zone, layout = time.FixedZone("", int(int32(first.number))), time.RFC3339Nano
		if o.field == zoneField {
			zone = zoneNamed(string(first.bytes))
		}
	}
	if zone == nil || n[0] == 0 { // refused if it is read as the time, and harmless otherwise
		w.out = append(w.out, `"a DateTime without a year or a known zone"`...)
		return
	}
	w.out = rewrite.Time(w.out, time.Date(n[0], time.Month(n[1]), n[2], n[3], n[4], n[5], n[6], zone), layout)
}

var zones sync.Map // from a name to its *time.Location

func zoneNamed(name string) *time.Location {
	if zone, ok := zones.Load(name); ok {
		return zone.(*time.Location)
	}
	zone, err := time.LoadLocation(name)
	if err != nil || name != path.Clean(name) { // one zone has endless unclean names
		return nil
	}
	zones.Store(name, zone)
	return zone
}
