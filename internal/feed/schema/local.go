package schema

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/descriptorpb"

	"ctwatch/internal/feed"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// The limits on a schema.
const (
	maxSchema     = 8 << 20 // bytes of one file or answer
	maxReferences = 256     // other schemas that it draws on
)

// Framing says whether records start with Confluent's header.
type Framing string

// The framings.
const (
	AutoFraming      Framing = "auto"
	ConfluentFraming Framing = "confluent"
	NoFraming        Framing = "none"
)

// Local reads every record with one schema from a file.
type Local struct {
	framing Framing
	framed  rewriter
	bare    func(dst, body []byte) ([]byte, error)
}

// Open loads an Avro schema (.avsc), a .proto file or a Protobuf descriptor set.
// message names the type of the records where the file declares several.
func Open(ctx context.Context, path, message string, framing Framing) (*Local, error) {
	l := &Local{framing: framing}
	data, err := readBinary(path)
	if err != nil {
		return nil, err
	}
	var set descriptorpb.FileDescriptorSet
	if proto.Unmarshal(data, &set) == nil && len(set.GetFile()) > 0 && strings.HasSuffix(set.GetFile()[0].GetName(), ".proto") {
		err = l.loadSet(ctx, set.GetFile(), message)
	} else if data, err = text.Decode(data); err == nil {
		if start := bytes.TrimSpace(data); len(start) > 0 && strings.IndexByte(`{["`, start[0]) >= 0 {
			err = l.loadAvro(string(data), message)
		} else {
			err = l.loadProto(ctx, path, data, message)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("schema %s: %w", path, err)
	}
	return l, nil
}

// readBinary leaves the bytes as they are, since a descriptor set is not text.
func readBinary(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxSchema+1))
	if len(data) > maxSchema {
		err = fmt.Errorf("schema %s: larger than the limit of %d bytes", path, maxSchema)
	}
	return data, err
}

// pick finds the one type that a name stands for, with or without its package.
func pick(message string, names []string) (int, error) {
	if i := slices.Index(names, message); i >= 0 {
		return i, nil
	}
	endsIn := func(name string) bool { return isNamed(name, message) }
	if i := slices.IndexFunc(names, endsIn); i >= 0 && !slices.ContainsFunc(names[i+1:], endsIn) {
		return i, nil
	}
	return 0, fmt.Errorf("--schema-message %s is not exactly one of %s", text.Excerpt(message), strings.Join(names, ", "))
}

func (l *Local) loadAvro(source, message string) error {
	t, err := parseAvro(source)
	if err != nil {
		return err
	}
	// A file that declares several types is a list of them, which Avro reads as a union.
	if message != "" {
		types := []*avroType{t}
		if t.kind == avroUnion {
			types = t.parts
		}
		names := make([]string, len(types))
		for i, t := range types {
			names[i] = cmp.Or(t.name, "an unnamed type")
		}
		i, err := pick(message, names)
		if err != nil {
			return err
		}
		t = types[i]
	}
	l.bare, l.framed = t.appendJSON, t.choose("")
	return nil
}

// loadProto looks for imports beside the file and in the folders above it, since
// they are named from the root of a source tree.
func (l *Local) loadProto(ctx context.Context, path string, source []byte, message string) error {
	main, err := parseProto(filepath.Base(path), source)
	if err != nil {
		return err
	}
	if path, err = filepath.Abs(path); err != nil {
		return err
	}
	file, err := linkProto(ctx, main, func(name string) (*descriptorpb.FileDescriptorProto, error) {
		for below, folder := path, filepath.Dir(path); folder != below; below, folder = folder, filepath.Dir(folder) {
			if source, err := text.ReadFile(filepath.Join(folder, name), maxSchema); err == nil {
				return parseProto(name, source)
			} else if !errors.Is(err, fs.ErrNotExist) {
				return nil, err
			}
		}
		return nil, nil
	})
	if err != nil {
		return err
	}
	return l.useProto([]protoreflect.FileDescriptor{file}, message)
}

func (l *Local) loadSet(ctx context.Context, set []*descriptorpb.FileDescriptorProto, message string) error {
	find := func(name string) (*descriptorpb.FileDescriptorProto, error) {
		if i := slices.IndexFunc(set, func(f *descriptorpb.FileDescriptorProto) bool { return f.GetName() == name }); i >= 0 {
			return proto.CloneOf(set[i]), nil
		}
		return nil, nil
	}
	mains := set
	if message == "" { // protoc writes a file after those that it imports
		mains = set[len(set)-1:]
	}
	var files []protoreflect.FileDescriptor
	for _, main := range mains {
		if strings.HasPrefix(main.GetName(), "google/protobuf/") {
			continue
		}
		file, err := linkProto(ctx, proto.CloneOf(main), find)
		if err != nil {
			return err
		}
		files = append(files, file)
	}
	return l.useProto(files, message)
}

func (l *Local) useProto(files []protoreflect.FileDescriptor, message string) error {
	file, seen := &protoFile{}, protoMessages{}
	var names []string
	beside := map[string][]*protoMessage{} // a frame's indexes count within the file that declares the message
	for _, f := range files {
		file.messages = seen.reduceAll(f.Messages())
		for _, name := range appendMessageNames(nil, f.Messages()) {
			names, beside[name] = append(names, name), file.messages
		}
	}
	switch {
	case len(names) == 0:
		return errors.New("it declares no message")
	case message != "":
		i, err := pick(message, names)
		if err != nil {
			return err
		}
		file.chosen, file.messages = names[i], beside[names[i]]
		l.bare = seen[protoreflect.FullName(names[i])].appendJSON
	case len(file.messages) == 1:
		l.bare = file.messages[0].appendJSON
	default:
		reject := tick.Rejectf(tick.UnknownSchema, "a record without Confluent's framing needs --schema-message, one of %s", strings.Join(names, ", "))
		if l.framing == NoFraming {
			return errors.New(reject.Detail)
		}
		l.bare = func(dst, _ []byte) ([]byte, error) { return dst, reject }
	}
	l.framed = file.appendJSON
	return nil
}

func appendMessageNames(names []string, list protoreflect.MessageDescriptors) []string {
	for i := range list.Len() {
		if m := list.Get(i); !m.IsMapEntry() {
			names = appendMessageNames(append(names, string(m.FullName())), m.Messages())
		}
	}
	return names
}

var (
	errAmbiguous = tick.Rejectf(tick.Malformed, "the record fits the schema both with and without Confluent's framing; --schema-framing settles it")
	errKey       = tick.Rejectf(tick.NoSymbol, "no symbol in the record, and reading its key needs --schema-registry")
)

// AppendValue appends a record as JSON. The id in a frame is not looked at.
func (l *Local) AppendValue(_ context.Context, dst []byte, e feed.Encoded) ([]byte, error) {
	value := e.Bytes
	record, framed := cutFrame(e)
	switch {
	case isJSON(value):
		return append(dst, value...), nil
	case record.inHeader:
		return l.framed(dst, record)
	case l.framing == ConfluentFraming && !framed:
		return dst, errUnframed
	case l.framing == ConfluentFraming:
		return l.framed(dst, record)
	case l.framing == NoFraming || !framed:
		return l.bare(dst, value)
	}
	// Bare Avro can start with a zero too, so only a reading that fits to the last byte tells.
	out, err := l.framed(dst, record)
	if err != nil {
		if out, bareErr := l.bare(dst, value); bareErr == nil {
			return out, nil
		}
		return dst, err
	}
	if _, err := l.bare(out, value); err == nil {
		return dst, errAmbiguous
	}
	return out, nil
}

// AppendKey refuses: the file describes the values.
func (l *Local) AppendKey(_ context.Context, dst []byte, _ feed.Encoded) ([]byte, error) {
	return dst, errKey
}
