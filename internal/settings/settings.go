// Package settings fills in the flags that a command line left out: first from
// CTWATCH_* variables, then from a YAML file whose keys are the flags' names.
package settings

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"
	"gopkg.in/yaml.v3"

	"ctwatch/internal/text"
)

const (
	// Version is the newest format of the file, which it may state as "version".
	Version = 1
	// MaxFileSize bounds the file, in bytes.
	MaxFileSize = 1 << 20
)

// File is a parsed settings file. The zero value is an empty one.
type File struct {
	path   string
	values map[string]*yaml.Node
}

// Load reads the file at path. One file serves every command, so known holds
// the flags of them all, and the names of the sections.
func Load(path string, known []string) (File, error) {
	data, err := text.ReadFile(path, MaxFileSize)
	if err != nil {
		return File{}, err
	}
	return parse(path, data, known)
}

func parse(path string, data []byte, known []string) (File, error) {
	f := File{path: path, values: map[string]*yaml.Node{}}
	var document yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(data))
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return f, nil
	} else if err != nil {
		return f, fmt.Errorf("%s: %w", path, err)
	}
	var extra yaml.Node
	if err := decoder.Decode(&extra); !errors.Is(err, io.EOF) && (err != nil || extra.Content[0].Tag != "!!null") {
		return f, fmt.Errorf("%s: settings are one YAML document, but more follows the first", path)
	}
	root := document.Content[0]
	if root.Kind != yaml.MappingNode && root.Tag != "!!null" {
		return f, f.errorAt(root, "settings are lines of the form name: value")
	}
	var problems []error
	for pair := range slices.Chunk(root.Content, 2) {
		key, value := pair[0], resolve(pair[1])
		name := strings.ReplaceAll(key.Value, "_", "-")
		switch {
		case f.values[name] != nil:
			problems = append(problems, f.errorAt(key, "%s is set twice", name))
		case name == "version":
			if value.Value != fmt.Sprint(Version) {
				problems = append(problems, f.errorAt(value, "version %s; this ctwatch reads version %d", text.Excerpt(value.Value), Version))
			}
		case !slices.Contains(known, name):
			problems = append(problems, f.errorAt(key, "unknown setting %s%s", text.Excerpt(key.Value), text.Suggest(name, known)))
		default:
			f.values[name] = value
		}
	}
	return f, errors.Join(problems...)
}

func resolve(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

func (f File) errorAt(n *yaml.Node, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %s", f.path, n.Line, fmt.Sprintf(format, args...))
}

// Variable is the environment variable for a flag.
func Variable(flag string) string {
	return "CTWATCH_" + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

// Apply sets each flag that the command line did not. Such a flag counts as
// Changed afterwards.
func (f File) Apply(flags *pflag.FlagSet) error {
	var problems []error
	flags.VisitAll(func(flag *pflag.Flag) {
		if flag.Changed || flag.Name == "help" || flag.Name == "version" {
			return
		}
		if value := os.Getenv(Variable(flag.Name)); value != "" {
			if err := flags.Set(flag.Name, value); err != nil {
				problems = append(problems, fmt.Errorf("%s: %w", Variable(flag.Name), err))
			}
		} else if node := f.values[flag.Name]; node != nil && node.Tag != "!!null" {
			if err := set(flags, flag, node); err != nil {
				problems = append(problems, f.errorAt(node, "%v", err))
			}
		}
	})
	return errors.Join(problems...)
}

// set gives a list to a flag that takes one, and joins it with commas for any other.
func set(flags *pflag.FlagSet, flag *pflag.Flag, node *yaml.Node) error {
	if node.Kind == yaml.ScalarNode {
		return flags.Set(flag.Name, node.Value)
	}
	var items []string
	if node.Decode(&items) != nil {
		return fmt.Errorf("%s takes a value or a list of values", flag.Name)
	}
	if list, ok := flag.Value.(pflag.SliceValue); ok {
		flag.Changed = true
		return list.Replace(items)
	}
	return flags.Set(flag.Name, strings.Join(items, ","))
}

// Section decodes a setting that is too structured to be a flag, and reports
// whether the file has it. The target should refuse keys that it does not know.
func (f File) Section(name string, target yaml.Unmarshaler) (bool, error) {
	node := f.values[name]
	if node == nil || node.Tag == "!!null" {
		return false, nil
	}
	if err := node.Decode(target); err != nil {
		return true, fmt.Errorf("%s: %s: %w", f.path, name, err)
	}
	return true, nil
}
