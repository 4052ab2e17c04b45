package schema

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/twmb/avro"

	"ctwatch/internal/feed"
	"ctwatch/internal/text"
)

// avroType is an Avro schema, reduced to what reading needs.
type avroType struct {
	kind    avroKind
	name    string      // in full, of a named type
	parts   []*avroType // a record's fields, a union's branches, or an array's or map's items
	names   [][]byte    // as JSON: a record's keys, or an enum's symbols
	size    int         // of a fixed; -1 where a length comes first
	scale   int         // of a decimal
	perUnit int64       // a timestamp's units in a second
	layout  string      // how a timestamp is written
}

type avroKind uint8

const (
	avroNull avroKind = iota
	avroBoolean
	avroInteger
	avroFloat
	avroDouble
	avroText
	avroDecimal
	avroBigDecimal
	avroVariableDecimal
	avroTimestamp
	avroDate
	avroEnum
	avroRecord
	avroUnion
	avroArray
	avroMap
)

var avroKinds = map[string]avroKind{
	"null": avroNull, "boolean": avroBoolean, "int": avroInteger, "long": avroInteger, "float": avroFloat, "double": avroDouble,
	"string": avroText, "bytes": avroText, "fixed": avroText, "enum": avroEnum, "record": avroRecord, "error": avroRecord,
	"union": avroUnion, "array": avroArray, "map": avroMap,
}

// localTime has no offset, so that --timezone applies.
const localTime = "2006-01-02T15:04:05.999999999"

// avroLogical holds the logical types that need no parameter.
var avroLogical = map[string]avroType{
	"int date":                    {kind: avroDate},
	"int io.debezium.time.Date":   {kind: avroDate},
	"long timestamp-millis":       {kind: avroTimestamp, perUnit: 1e3, layout: time.RFC3339Nano},
	"long timestamp-micros":       {kind: avroTimestamp, perUnit: 1e6, layout: time.RFC3339Nano},
	"long timestamp-nanos":        {kind: avroTimestamp, perUnit: 1e9, layout: time.RFC3339Nano},
	"long local-timestamp-millis": {kind: avroTimestamp, perUnit: 1e3, layout: localTime},
	"long local-timestamp-micros": {kind: avroTimestamp, perUnit: 1e6, layout: localTime},
	"long local-timestamp-nanos":  {kind: avroTimestamp, perUnit: 1e9, layout: localTime},
	"bytes big-decimal":           {kind: avroBigDecimal, size: -1},
}

// parseAvro parses schemas in order, each able to use the types named by those
// before it, and returns the last.
func parseAvro(sources ...string) (t *avroType, _ error) {
	var cache avro.SchemaCache
	var lax laxSchemas
	named := avroTypes{}
	for _, source := range sources {
		s, err := cache.Parse(lax.tighten(source), avro.WithLaxNames(nil))
		if err != nil {
			return nil, err
		}
		if t, err = named.reduce(s.Root(), ""); err != nil {
			return nil, err
		}
	}
	return t, nil
}

// avroTypes holds the named types reduced so far, since one may contain itself.
type avroTypes map[string]*avroType

func (named avroTypes) reduce(n *avro.SchemaNode, namespace string) (*avroType, error) {
	if n.Props[wrapperProperty] != nil && len(n.Fields) == 1 {
		return named.reduce(&n.Fields[0].Type, namespace)
	}
	kind, builtIn := avroKinds[n.Type]
	if !builtIn {
		if t := cmp.Or(named[namespace+"."+n.Type], named[strings.TrimPrefix(n.Type, ".")]); t != nil {
			return t, nil
		}
		return nil, fmt.Errorf("unknown type %s", text.Excerpt(n.Type))
	}
	t := &avroType{kind: kind, size: -1}
	if kind == avroRecord || kind == avroEnum || n.Type == "fixed" {
		t.name = n.Name
		if !strings.Contains(n.Name, ".") && n.Namespace != "" {
			t.name = n.Namespace + "." + n.Name
		}
		named[t.name], namespace = t, t.name[:max(strings.LastIndexByte(t.name, '.'), 0)]
	}
	for _, part := range t.outline(n) {
		reduced, err := named.reduce(part, namespace)
		if err != nil {
			return nil, err
		}
		t.parts = append(t.parts, reduced)
	}
	t.refine(n)
	return t, nil
}

// outline sets the names and the size, and returns the schemas of the parts.
func (t *avroType) outline(n *avro.SchemaNode) (parts []*avro.SchemaNode) {
	switch n.Type {
	case "record", "error":
		for i := range n.Fields {
			t.names, parts = append(t.names, keyOf(n.Fields[i].Name)), append(parts, &n.Fields[i].Type)
		}
	case "union":
		for i := range n.Branches {
			parts = append(parts, &n.Branches[i])
		}
	case "array":
		parts = append(parts, n.Items)
	case "map":
		parts = append(parts, n.Values)
	case "enum":
		for _, symbol := range n.Symbols {
			t.names = append(t.names, text.AppendJSONString(nil, symbol))
		}
	case "fixed":
		t.size = max(n.Size, 0)
	}
	return parts
}

// refine applies a logical type: Avro's own, or else Kafka Connect's.
func (t *avroType) refine(n *avro.SchemaNode) {
	connectName, _ := n.Props["connect.name"].(string)
	avroName, _ := n.Props[logicalProperty].(string)
	logical, scale := cmp.Or(avroName, connectName), n.Props["scale"]
	if parameters, ok := n.Props["connect.parameters"].(map[string]any); ok && scale == nil {
		scale = parameters["scale"]
	}
	switch known, plain := avroLogical[n.Type+" "+logical]; {
	case plain:
		*t = known
	case (n.Type == "bytes" || n.Type == "fixed") && (logical == "decimal" || logical == feed.ConnectDecimal):
		t.kind = avroDecimal
		t.scale, _ = strconv.Atoi(fmt.Sprint(scale)) // 0 where there is none
	case t.kind == avroRecord && strings.HasSuffix(cmp.Or(connectName, t.name), variableScaleDecimal) &&
		len(t.parts) == 2 && t.parts[0].kind == avroInteger && t.parts[1].kind == avroText && t.parts[1].size < 0:
		t.kind = avroVariableDecimal
	}
}

// choose makes a type skip the records that are not of the given name. A topic
// of several types has a schema for each, or one union of them all.
func (t *avroType) choose(message string) rewriter {
	return func(dst []byte, record framed) ([]byte, error) {
		own := t
		if i, n := binary.Varint(record.body); t.kind == avroUnion && n > 0 && i >= 0 && i < int64(len(t.parts)) {
			own = t.parts[i]
		}
		if message != "" && own.kind != avroUnion && !isNamed(own.name, message) {
			return dst, nil
		}
		return t.appendJSON(dst, record.body)
	}
}
