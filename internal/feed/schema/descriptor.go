package schema

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"

	"ctwatch/internal/feed"
	"ctwatch/internal/text"
)

// protoMessage is a message's descriptor, reduced to what reading needs.
type protoMessage struct {
	name    string // in full
	fields  []protoField
	numbers []protowire.Number // of the fields
	oneofs  int
	meaning meaning
	nested  []*protoMessage // the types declared inside it, which Confluent's framing counts
}

type protoField struct {
	name     string
	key      []byte
	kind     protoreflect.Kind
	wire     protowire.Type
	repeated bool
	isMap    bool
	optional bool       // left out of the JSON when it is not sent
	oneof    int        // which one it belongs to, from 1
	preset   occurrence // its value when it is not sent
	message  *protoMessage
	enum     map[int32][]byte // names as JSON
}

// protoMessages holds the messages reduced so far, since one may contain itself.
type protoMessages map[protoreflect.FullName]*protoMessage

func (seen protoMessages) reduceAll(list protoreflect.MessageDescriptors) []*protoMessage {
	all := make([]*protoMessage, list.Len())
	for i := range all {
		all[i] = seen.reduce(list.Get(i))
	}
	return all
}

func (seen protoMessages) reduce(d protoreflect.MessageDescriptor) *protoMessage {
	if m := seen[d.FullName()]; m != nil {
		return m
	}
	m := &protoMessage{name: string(d.FullName())}
	seen[d.FullName()] = m
	for i := range d.Fields().Len() {
		f := seen.reduceField(d.Fields().Get(i))
		m.fields, m.numbers = append(m.fields, f), append(m.numbers, d.Fields().Get(i).Number())
		m.oneofs = max(m.oneofs, f.oneof)
	}
	m.meaning = meaningOf(d, m.fields)
	m.nested = seen.reduceAll(d.Messages())
	return m
}

func (seen protoMessages) reduceField(d protoreflect.FieldDescriptor) protoField {
	f := protoField{
		name: string(d.Name()), key: keyOf(string(d.Name())), kind: d.Kind(), wire: wireType(d.Kind()),
		repeated: d.Cardinality() == protoreflect.Repeated, isMap: d.IsMap(), optional: d.HasPresence() && !d.HasDefault(),
	}
	if oneof := d.ContainingOneof(); oneof != nil && !oneof.IsSynthetic() {
		f.oneof, f.optional = oneof.Index()+1, true
	}
	if d.Message() != nil {
		f.message = seen.reduce(d.Message())
	}
	if d.Enum() != nil {
		f.enum = map[int32][]byte{}
		for i := d.Enum().Values().Len() - 1; i >= 0; i-- { // of aliases, the first counts
			value := d.Enum().Values().Get(i)
			f.enum[int32(value.Number())] = text.AppendJSONString(nil, string(value.Name()))
		}
	}
	if d.HasDefault() {
		f.preset = occurrenceOf(d.Kind(), d.Default())
	}
	return f
}

// occurrenceOf is a declared default as it would stand on the wire.
func occurrenceOf(kind protoreflect.Kind, v protoreflect.Value) (o occurrence) {
	switch value := v.Interface().(type) {
	case string:
		o.bytes = []byte(value)
	case []byte:
		o.bytes = value
	case bool:
		o.number = protowire.EncodeBool(value)
	case float32:
		o.number = uint64(math.Float32bits(value))
	case float64:
		o.number = math.Float64bits(value)
	case protoreflect.EnumNumber:
		o.number = uint64(value)
	case uint32, uint64:
		o.number = v.Uint()
	default:
		o.number = uint64(v.Int())
		if kind == protoreflect.Sint32Kind || kind == protoreflect.Sint64Kind {
			o.number = protowire.EncodeZigZag(v.Int())
		}
	}
	return o
}

func wireType(kind protoreflect.Kind) protowire.Type {
	switch kind {
	case protoreflect.DoubleKind, protoreflect.Fixed64Kind, protoreflect.Sfixed64Kind:
		return protowire.Fixed64Type
	case protoreflect.FloatKind, protoreflect.Fixed32Kind, protoreflect.Sfixed32Kind:
		return protowire.Fixed32Type
	case protoreflect.StringKind, protoreflect.BytesKind, protoreflect.MessageKind:
		return protowire.BytesType
	case protoreflect.GroupKind:
		return protowire.StartGroupType
	default:
		return protowire.VarintType
	}
}

// protoFile is the top-level messages of a schema.
type protoFile struct {
	messages []*protoMessage
	chosen   string // if set, records of other types are skipped
}

// appendJSON rewrites a record as the type that its frame names.
func (p *protoFile) appendJSON(dst []byte, record framed) ([]byte, error) {
	indexes := &record.body
	if record.inHeader {
		indexes = &record.indexes
	}
	m, rest, err := p.cutIndexes(*indexes)
	if err != nil {
		return dst, misfit("Protobuf", err)
	}
	if p.chosen != "" && !isNamed(m.name, p.chosen) {
		return dst, nil
	}
	*indexes = rest
	return m.appendJSON(dst, record.body)
}

func (p *protoFile) cutIndexes(b []byte) (m *protoMessage, rest []byte, _ error) {
	count, n := binary.Varint(b)
	if n <= 0 || count < 0 || count > feed.MaxDepth {
		return nil, nil, errors.New("its frame has no message indexes")
	}
	b = b[n:]
	list := p.messages
	for range max(count, 1) { // no indexes is short for a single 0
		var index int64
		if count > 0 {
			if index, n = binary.Varint(b); n <= 0 {
				return nil, nil, errShort
			}
			b = b[n:]
		}
		if index < 0 || index >= int64(len(list)) {
			return nil, nil, fmt.Errorf("its frame picks message %d of %d, so it was written with another file", index, len(list))
		}
		m = list[index]
		list = m.nested
	}
	return m, b, nil
}
