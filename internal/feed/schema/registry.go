package schema

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"sync"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/descriptorpb"

	"ctwatch/internal/feed"
	"ctwatch/internal/tick"
)

const (
	// maxCached bounds the ids remembered, over all topics. Past it all are forgotten and asked for again.
	maxCached = 1 << 16
	// An id that the registry lacks is asked for again after this long: a replica
	// may have been behind, or the schema may have been restored.
	unknownFor = 30 * time.Second
)

// Registry reads records in Confluent's framing, each with the schema whose id
// it bears. It is safe for concurrent use.
type Registry struct {
	client *client
	cache  sync.Map      // from a question to its *cached
	turn   chan struct{} // held while fetching, so that partitions do not all ask for one id
	count  int           // of entries stored in cache; guarded by turn
}

// question asks for a schema. Each context of a registry numbers its schemas
// anew, so an id means one only beside a subject: a topic's keys or values.
type question struct {
	id    schemaID
	topic string
	ofKey bool
}

func (q question) subject() string {
	switch {
	case q.topic == "" || q.id.isGUID():
		return ""
	case q.ofKey:
		return q.topic + "-key"
	}
	return q.topic + "-value"
}

type cached struct {
	rewrite rewriter
	reject  *tick.Reject // in place of rewrite
	expires time.Time    // of reject
}

// NewRegistry checks the configuration. The registry is first asked when a
// record needs it.
func NewRegistry(c RegistryConfig) (*Registry, error) {
	client, err := newClient(c)
	if err != nil {
		return nil, err
	}
	return &Registry{client: client, turn: make(chan struct{}, 1)}, nil
}

// AppendValue appends a record as JSON. An error other than a *tick.Reject is an outage.
func (r *Registry) AppendValue(ctx context.Context, dst []byte, value feed.Encoded) ([]byte, error) {
	return r.appendJSON(ctx, dst, value, false)
}

// AppendKey is AppendValue for a key.
func (r *Registry) AppendKey(ctx context.Context, dst []byte, key feed.Encoded) ([]byte, error) {
	return r.appendJSON(ctx, dst, key, true)
}

func (r *Registry) appendJSON(ctx context.Context, dst []byte, e feed.Encoded, ofKey bool) ([]byte, error) {
	record, framed := cutFrame(e)
	switch {
	case framed:
	case e.Frame != nil:
		return dst, errBadHeader
	case isJSON(e.Bytes):
		return append(dst, e.Bytes...), nil
	default:
		return dst, errUnframed
	}
	q := question{record.id, e.Topic, ofKey}
	entry := r.lookUp(q)
	if entry == nil {
		var err error
		if entry, err = r.fetch(ctx, q); err != nil {
			return dst, err
		}
	}
	if entry.reject != nil {
		return dst, entry.reject
	}
	return entry.rewrite(dst, record)
}

func (r *Registry) lookUp(q question) *cached {
	found, _ := r.cache.Load(q)
	if entry, ok := found.(*cached); ok && (entry.reject == nil || time.Now().Before(entry.expires)) {
		return entry
	}
	return nil
}

func (r *Registry) fetch(ctx context.Context, q question) (*cached, error) {
	select {
	case r.turn <- struct{}{}:
		defer func() { <-r.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if entry := r.lookUp(q); entry != nil {
		return entry, nil
	}
	entry := &cached{}
	documents, err := r.client.schemaWithReferences(ctx, q.id, q.subject())
	if _, away := errors.AsType[*outage](err); away {
		return nil, err
	}
	if err == nil {
		message := r.client.Message
		if q.ofKey {
			message = ""
		}
		entry.rewrite, err = compile(ctx, documents, message)
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if err != nil {
		entry.reject, entry.expires = tick.Rejectf(tick.UnknownSchema, "schema %s: %v", q.id, err), time.Now().Add(unknownFor)
	}
	r.count++
	if r.count > maxCached {
		r.cache.Clear()
		r.count = 1
	}
	r.cache.Store(q, entry)
	return entry, nil
}

// compile takes a schema as the last of documents, after those that it refers to.
func compile(ctx context.Context, documents []*document, message string) (rewriter, error) {
	switch language := documents[len(documents)-1].Language; language {
	case "", "AVRO":
		var sources []string
		for _, d := range documents {
			sources = append(sources, d.Source)
		}
		t, err := parseAvro(sources...)
		if err != nil {
			return nil, err
		}
		return t.choose(message), nil
	case "PROTOBUF":
		return compileProto(ctx, documents, message)
	case "JSON":
		return func(dst []byte, record framed) ([]byte, error) { return append(dst, record.body...), nil }, nil
	default:
		return nil, fmt.Errorf("its type %q is none of AVRO, PROTOBUF and JSON", language)
	}
}

func compileProto(ctx context.Context, documents []*document, message string) (rewriter, error) {
	main, err := documents[len(documents)-1].proto()
	if err != nil {
		return nil, err
	}
	file, err := linkProto(ctx, main, func(name string) (*descriptorpb.FileDescriptorProto, error) {
		for _, d := range documents {
			if d.name == name {
				return d.proto()
			}
		}
		return nil, nil
	})
	if err != nil {
		return nil, err
	}
	return (&protoFile{messages: protoMessages{}.reduceAll(file.Messages()), chosen: message}).appendJSON, nil
}

// proto parses the source, which some clients register as a descriptor in base64.
func (d *document) proto() (*descriptorpb.FileDescriptorProto, error) {
	if data, err := base64.StdEncoding.DecodeString(d.Source); err == nil {
		file := &descriptorpb.FileDescriptorProto{}
		err := proto.Unmarshal(data, file)
		file.Name = &d.name
		return file, err
	}
	return parseProto(d.name, []byte(d.Source))
}
