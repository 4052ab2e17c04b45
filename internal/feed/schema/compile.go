package schema

import (
	"bytes"
	"context"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/bufbuild/protocompile"
	"github.com/bufbuild/protocompile/parser"
	"github.com/bufbuild/protocompile/reporter"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/descriptorpb"
)

// protoFinder returns the file that an import names, or nil if it has none.
type protoFinder func(name string) (*descriptorpb.FileDescriptorProto, error)

func parseProto(name string, source []byte) (*descriptorpb.FileDescriptorProto, error) {
	handler := reporter.NewHandler(nil)
	tree, err := parser.Parse(name, bytes.NewReader(source), handler)
	if err != nil {
		return nil, err
	}
	result, err := parser.ResultFromAST(tree, true, handler)
	if err != nil {
		return nil, err
	}
	return result.FileDescriptorProto(), nil
}

// linkProto resolves a file's types. Schemas often import files only for custom
// options, such as validators. Those say nothing about the encoding, so they are
// dropped, and a missing import matters only if one of its types is used.
func linkProto(ctx context.Context, main *descriptorpb.FileDescriptorProto, find protoFinder) (protoreflect.FileDescriptor, error) {
	l := linker{find: find, files: map[string]*descriptorpb.FileDescriptorProto{}}
	if err := l.add(main.GetName(), main); err != nil {
		return nil, err
	}
	compiler := protocompile.Compiler{Resolver: protocompile.WithStandardImports(protocompile.ResolverFunc(l.resolve))}
	linked, err := compiler.Compile(ctx, main.GetName())
	if err != nil && len(l.missing) > 0 {
		err = fmt.Errorf("%w (imports not found: %s)", err, strings.Join(l.missing, ", "))
	}
	if err != nil {
		return nil, err
	}
	return linked[0], nil
}

type linker struct {
	find    protoFinder
	files   map[string]*descriptorpb.FileDescriptorProto
	missing []string
}

func (l *linker) resolve(name string) (protocompile.SearchResult, error) {
	if file := l.files[name]; file != nil {
		return protocompile.SearchResult{Proto: file}, nil
	}
	return protocompile.SearchResult{}, fmt.Errorf("%s is not found", name)
}

func (l *linker) add(name string, file *descriptorpb.FileDescriptorProto) error {
	if len(l.files) > maxReferences {
		return fmt.Errorf("more imports than the limit of %d", maxReferences)
	}
	l.files[name] = file
	dropCustomOptions(file.ProtoReflect())
	fillJSONNames(file.GetExtension(), file.GetMessageType())
	imports, public := file.GetDependency(), file.GetPublicDependency()
	file.Name, file.Dependency, file.PublicDependency, file.WeakDependency = proto.String(name), nil, nil, nil
	for i, name := range imports {
		found, err := l.load(name)
		if err != nil {
			return err
		}
		if !found {
			l.missing = append(l.missing, name)
			continue
		}
		if slices.Contains(public, int32(i)) {
			file.PublicDependency = append(file.PublicDependency, int32(len(file.Dependency)))
		}
		file.Dependency = append(file.Dependency, name)
	}
	return nil
}

func (l *linker) load(name string) (found bool, _ error) {
	if l.files[name] != nil {
		return true, nil
	}
	if strings.HasPrefix(name, "google/protobuf/") {
		if _, err := protocompile.WithStandardImports(protocompile.ResolverFunc(l.resolve)).FindFileByPath(name); err == nil {
			return true, nil
		}
	}
	file, err := l.find(name)
	if source, known := builtIn[name]; known && file == nil && err == nil {
		file, err = parseProto(name, fmt.Appendf(nil, `syntax = "proto3"; package %s; %s`, strings.ReplaceAll(path.Dir(name), "/", "."), source))
	}
	if file == nil || err != nil {
		return false, err
	}
	return true, l.add(name, file)
}

// fillJSONNames gives fields the json_name that protoc would. Python's
// descriptors leave it out, which the linker takes for a clash of empty names.
func fillJSONNames(fields []*descriptorpb.FieldDescriptorProto, messages []*descriptorpb.DescriptorProto) {
	for _, field := range fields {
		if field.JsonName != nil {
			continue
		}
		words := strings.Split(field.GetName(), "_")
		for i, word := range words {
			if i > 0 && word != "" {
				words[i] = strings.ToUpper(word[:1]) + word[1:]
			}
		}
		field.JsonName = new(strings.Join(words, ""))
	}
	for _, m := range messages {
		fillJSONNames(slices.Concat(m.GetField(), m.GetExtension()), m.GetNestedType())
	}
}

func dropCustomOptions(m protoreflect.Message) {
	m.Range(func(field protoreflect.FieldDescriptor, value protoreflect.Value) bool {
		switch {
		case field.Message() == nil:
		case !field.IsList():
			dropCustomOptions(value.Message())
		default:
			list, kept := value.List(), 0
			for i := range list.Len() {
				item := list.Get(i)
				if option, ok := item.Message().Interface().(*descriptorpb.UninterpretedOption); !ok ||
					!slices.ContainsFunc(option.GetName(), (*descriptorpb.UninterpretedOption_NamePart).GetIsExtension) {
					dropCustomOptions(item.Message())
					list.Set(kept, item)
					kept++
				}
			}
			list.Truncate(kept)
		}
		return true
	})
}
