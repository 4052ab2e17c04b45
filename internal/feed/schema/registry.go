package schema

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/hamba/avro/v2"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/descriptorpb"

	"ctwatch/internal/tick"
)

const (
	// maxCached bounds the ids remembered. Past it all are forgotten and asked for again.
	maxCached = 4096
	// An id that the registry lacks is asked for again after this long: a replica
	// may have been behind, or the schema may have been restored.
	unknownFor = 30 * time.Second
)

// Registry reads records in Confluent's framing, each with the schema whose id
// it bears. It is safe for concurrent use.
type Registry struct {
	client *client
	cache  sync.Map      // from an id to its *cached
	turn   chan struct{} // held while fetching, so that partitions do not all ask for one id
	count  int           // of entries stored in cache; guarded by turn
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
func (r *Registry) AppendValue(ctx context.Context, dst, value []byte) ([]byte, error) {
	id, body, framed := cutFrame(value)
	if !framed {
		if isJSON(value) {
			return append(dst, value...), nil
		}
		return dst, errUnframed
	}
	entry := r.lookUp(id)
	if entry == nil {
		var err error
		if entry, err = r.fetch(ctx, id); err != nil {
			return dst, err
		}
	}
	if entry.reject != nil {
		return dst, entry.reject
	}
	return entry.rewrite(dst, body)
}

// AppendKey is AppendValue: keys have their schemas in the same registry.
func (r *Registry) AppendKey(ctx context.Context, dst, key []byte) ([]byte, error) {
	return r.AppendValue(ctx, dst, key)
}

func (r *Registry) lookUp(id uint32) *cached {
	found, _ := r.cache.Load(id)
	if entry, ok := found.(*cached); ok && (entry.reject == nil || time.Now().Before(entry.expires)) {
		return entry
	}
	return nil
}

func (r *Registry) fetch(ctx context.Context, id uint32) (*cached, error) {
	select {
	case r.turn <- struct{}{}:
		defer func() { <-r.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if entry := r.lookUp(id); entry != nil {
		return entry, nil
	}
	entry := &cached{}
	documents, err := r.client.schemaWithReferences(ctx, id)
	if _, away := errors.AsType[*outage](err); away {
		return nil, err
	}
	if err == nil {
		entry.rewrite, err = compile(ctx, documents)
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if err != nil {
		entry.reject, entry.expires = tick.Rejectf(tick.UnknownSchema, "schema %d: %v", id, err), time.Now().Add(unknownFor)
	}
	if r.count++; r.count > maxCached {
		r.cache.Clear()
		r.count = 1
	}
	r.cache.Store(id, entry)
	return entry, nil
}

// compile takes a schema as the last of documents, after those that it refers to.
func compile(ctx context.Context, documents []*document) (rewriter, error) {
	switch language := documents[len(documents)-1].Language; language {
	case "", "AVRO":
		var sources []string
		for _, d := range documents {
			sources = append(sources, d.Source)
		}
		s, err := parseAvro(sources...)
		if err != nil {
			return nil, err
		}
		return reduceAvro(s, map[avro.Schema]*avroType{}).appendJSON, nil
	case "PROTOBUF":
		return compileProto(ctx, documents)
	case "JSON":
		return func(dst, body []byte) ([]byte, error) { return append(dst, body...), nil }, nil
	default:
		return nil, fmt.Errorf("its type %q is none of AVRO, PROTOBUF and JSON", language)
	}
}

func compileProto(ctx context.Context, documents []*document) (rewriter, error) {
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
	return (&protoFile{messages: protoMessages{}.reduceAll(file.Messages())}).appendJSON, nil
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
