// Package feed turns records into ticks: canonical JSON, vendors' JSON, and
// whatever else a field mapping can describe.
//
// A record is scanned into a document, the mapping selects the trades in it, and
// their values are converted. A record that is laid out like an earlier one
// skips the first two steps; see layout. Avro, Protobuf and MessagePack are first
// rewritten as JSON, so that one mapping serves them all.
package feed

import (
	"cmp"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/scalar"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// The limits on one record.
const (
	MaxRecord = 8 << 20 // bytes
	MaxDepth  = 64      // arrays and objects within each other
	MaxValues = 1 << 20 // keys and values
)

var (
	errTooDeep       = tick.Rejectf(tick.TooLarge, "nested deeper than the limit of %d levels", MaxDepth)
	errTooManyValues = tick.Rejectf(tick.TooLarge, "more keys and values than the limit of %d", MaxValues)
)

// Canonical names the preset for ctwatch's own form of tick.
const Canonical = "canonical"

//go:embed presets.yaml
var presetsYAML []byte

var presets = sync.OnceValue(func() (all map[string]*Mapping) {
	if err := yaml.Unmarshal(presetsYAML, &all); err != nil {
		panic(err)
	}
	return all
})

// Presets lists the names that Options.Feed takes.
func Presets() []string { return slices.Sorted(maps.Keys(presets())) }

// Encoded is a record's value or key, with what says how to read it.
type Encoded struct {
	Bytes []byte
	Frame []byte // Confluent's, if it came in a header and not ahead of the bytes
	Topic string // empty in a file
}

// Schemas rewrites binary records as JSON. It is safe for concurrent use.
type Schemas interface {
	// AppendValue appends a record's value, or nothing for one of a type that is
	// not wanted. Its errors are those of Decode.
	AppendValue(ctx context.Context, dst []byte, value Encoded) ([]byte, error)
	// AppendKey does the same for a key in Confluent's framing.
	AppendKey(ctx context.Context, dst []byte, key Encoded) ([]byte, error)
}

// Options describes a feed. The zero value is canonical JSON.
type Options struct {
	Feed     string         // a preset
	Mapping  *Mapping       // in place of a preset
	Symbol   string         // for records that name none, in their value or their key
	Location *time.Location // for times without an offset; nil is UTC
	Schemas  Schemas        // for Avro and Protobuf
	// Unit and Date, as 2024-03-01, are for times that are no plausible epoch.
	Unit scalar.Unit
	Date string
	// WithoutIDs leaves every Tick.ID at 0, which spares the hashing.
	WithoutIDs bool
	// IgnoreConditions lets every trade of a preset count, whatever its sale conditions.
	IgnoreConditions bool
	// Topics gives some topics formats of their own. The first that fits counts.
	Topics []TopicFormat
}

// TopicFormat is the format of the topics that a name or a pattern selects.
type TopicFormat struct {
	Selects func(topic string) bool
	Format  *Format
}

// Format is a checked description of a feed. It never changes, so any number of
// decoders can share it.
type Format struct {
	name     string // the preset's, or "" for a mapping
	forms    []*form
	symbol   []byte
	location *time.Location
	schemas  Schemas
	unit     scalar.Unit
	date     string
	topics   []TopicFormat
	// The paths go through these envelopes, which must then stay on.
	readsConnect, readsDebezium bool
}

// Compile checks the options.
func Compile(o Options) (*Format, error) {
	f := &Format{
		symbol: []byte(o.Symbol), location: cmp.Or(o.Location, time.UTC), schemas: o.Schemas,
		unit: o.Unit, date: o.Date, topics: o.Topics,
	}
	if o.Symbol != "" {
		if reject := CheckSymbol(f.symbol); reject != nil {
			return nil, errors.New(reject.Detail)
		}
	}
	if _, err := time.Parse(time.DateOnly, o.Date); err != nil && o.Date != "" {
		return nil, fmt.Errorf("%s is not a day such as 2024-03-01", text.Excerpt(o.Date))
	}
	mapping := o.Mapping
	if mapping == nil {
		f.name = cmp.Or(o.Feed, Canonical)
		if mapping = presets()[f.name]; mapping == nil {
			return nil, fmt.Errorf("unknown feed %s: choose from %s%s",
				text.Excerpt(o.Feed), strings.Join(Presets(), ", "), text.Suggest(o.Feed, Presets()))
		}
	} else if o.Feed != "" {
		return nil, errors.New("give a feed or a mapping, not both")
	}
	for _, form := range mapping.forms {
		if o.WithoutIDs {
			form = form.withoutID()
		}
		if o.IgnoreConditions && o.Mapping == nil && form.followsConditions() {
			form = form.withoutConditions()
		}
		f.forms = append(f.forms, form)
		f.readsConnect = f.readsConnect || form.lead.startsWith("payload")
		f.readsDebezium = f.readsDebezium || form.lead.startsWith("before", "after")
	}
	return f, nil
}

// IsCanonical reports whether the format is plain JSON in ctwatch's own form.
func (f *Format) IsCanonical() bool { return f.name == Canonical && f.schemas == nil }
