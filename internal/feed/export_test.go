package feed

import (
	"encoding/json"
	"slices"
	"unicode/utf8"
)

// ParseTree scans a JSON text into the values that encoding/json would give.
func ParseTree(data []byte) (tree any, valid, standard bool) {
	var d document
	if reject := d.parse(data); reject != nil {
		return nil, false, reject != errTooDeep && reject != errTooManyValues
	}
	if slices.ContainsFunc(d.nodes, func(n node) bool { return n.kind == kindNonFinite }) {
		return nil, true, false
	}
	return d.tree(0), true, true
}

func (d *document) tree(n int32) any {
	switch d.nodes[n].kind {
	case kindObject:
		object := map[string]any{}
		for key := range d.children(n) {
			value := key + 1
			if name := d.text(key); utf8.Valid(name) {
				value = d.member(n, string(name))
			}
			object[d.tree(key).(string)] = d.tree(value)
		}
		return object
	case kindArray:
		array := []any{}
		for range d.children(n) {
			array = append(array, d.tree(d.element(n, len(array))))
		}
		return array
	case kindString:
		return string([]rune(string(d.text(n)))) // encoding/json replaces what is not UTF-8
	case kindNumber:
		return json.Number(d.text(n))
	case kindBool:
		return d.says(n, "true")
	default:
		return nil
	}
}
