// Package schema rewrites Avro and Protobuf records as JSON, so that a feed's
// mapping applies to them as to any other. The schema comes from a local file or
// from a registry that speaks Confluent's protocol.
//
// Libraries parse the schemas. The records are walked here, because the libraries'
// generic decoders build a tree of allocations for each.
package schema

import (
	"encoding/json"
	"errors"
	"strings"

	"ctwatch/internal/feed"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

var (
	errShort   = errors.New("it is cut short")
	errTooDeep = tick.Rejectf(tick.TooLarge, "nested deeper than the limit of %d levels", feed.MaxDepth)
	errTooLong = tick.Rejectf(tick.TooLarge, "past the limit of %d bytes for a record once decoded", feed.MaxRecord)
)

// misfit is the rejection of a record that is not what its schema describes.
func misfit(language string, err error) error {
	if reject, ok := errors.AsType[*tick.Reject](err); ok {
		return reject
	}
	return tick.Rejectf(tick.Malformed, "the record does not fit its %s schema: %v", language, err)
}

// isJSON reports whether a record needs no rewriting. Such records pass, since a
// topic's producers may have changed over, and one settings file also serves for
// the ticks saved from that topic.
func isJSON(b []byte) bool {
	if len(b) == 0 || b[0] != '{' && b[0] != '[' {
		return false
	}
	return json.Valid(b)
}

// keyOf is a field's name as it opens a member of a JSON object.
func keyOf(name string) []byte { return append(text.AppendJSONString(nil, name), ':') }

// variableScaleDecimal is Debezium's record of a scale and an unscaled value.
const variableScaleDecimal = "VariableScaleDecimal"

// isNamed reports whether a type's full name is the given one, with or without its package.
func isNamed(full, name string) bool {
	rest, found := strings.CutSuffix(full, name)
	return found && (rest == "" || strings.HasSuffix(rest, "."))
}
