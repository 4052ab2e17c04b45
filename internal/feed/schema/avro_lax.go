package schema

import (
	"encoding/json"
	"fmt"
)

// Properties by which a tightened schema speaks to the reader, past the parser.
const (
	logicalProperty = "ctwatch.logicalType"
	wrapperProperty = "ctwatch.wrapper"
)

// laxSchemas rewrites what serializers accept, and the specification does not, as
// a valid schema with the same encoding.
type laxSchemas struct{ wrappers int }

func (l *laxSchemas) tighten(source string) string {
	var tree any
	if json.Unmarshal([]byte(source), &tree) != nil {
		return source // for the parser to report
	}
	tight, _ := json.Marshal(l.schema(tree)) // it came from JSON
	return string(tight)
}

func (l *laxSchemas) schema(node any) any {
	switch node := node.(type) {
	case nil:
		return "null"
	case []any:
		for i, branch := range node {
			node[i] = l.branch(l.schema(branch))
		}
	case map[string]any:
		switch inner := node["type"].(type) {
		case []any, map[string]any:
			return l.schema(inner)
		}
		l.attributes(node, "items", "values")
		fields, _ := node["fields"].([]any)
		for _, field := range fields {
			if field, ok := field.(map[string]any); ok {
				l.attributes(field, "type")
			}
		}
	}
	return node
}

// attributes drops those that say nothing of how a record was written, hides a
// logical type, and tightens the schemas under the keys given.
func (l *laxSchemas) attributes(node map[string]any, schemas ...string) {
	if logical, ok := node["logicalType"]; ok {
		node[logicalProperty] = logical
	}
	for _, key := range []string{"logicalType", "default", "aliases", "order", "doc"} {
		delete(node, key)
	}
	if node["namespace"] == nil {
		delete(node, "namespace")
	}
	for _, key := range schemas {
		if inner, ok := node[key]; ok {
			node[key] = l.schema(inner)
		}
	}
}

// branch wraps a logical type in a record of one field, which is encoded alike.
// A union may then hold, say, a long beside a timestamp.
func (l *laxSchemas) branch(node any) any {
	if object, ok := node.(map[string]any); !ok || object[logicalProperty] == nil || object["name"] != nil {
		return node
	}
	l.wrappers++
	return map[string]any{
		"type": "record", "name": fmt.Sprint("ctwatch_wrapper_", l.wrappers), wrapperProperty: true,
		"fields": []any{map[string]any{"name": "value", "type": node}},
	}
}
