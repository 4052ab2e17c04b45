// Package settings fills in the flags that a command line left out: first from
// CTWATCH_* variables, then from a YAML file whose keys are the flags' names.
package settings

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/pflag"
	"gopkg.in/yaml.v3"

	"ctwatch/internal/text"
	"ctwatch/internal/yamlfile"
)

const (
	// Version is the newest format of the file, which it may state as "version".
	Version = 1
	// MaxFileSize bounds the file, in bytes.
	MaxFileSize = 1 << 20
)

// File is a parsed settings file. The zero value is an empty one.
type File struct {
	source yamlfile.Decoder // has read the file without a problem; each later reading takes a copy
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
	f := File{source: yamlfile.Decoder{Settings: true}}
	d := &f.source
	d.Documents(path, data, func(root *yaml.Node) {
		switch {
		case f.values != nil:
			d.Errorf(root, "settings are one YAML document, but more follows the first")
		case root.Kind != yaml.MappingNode:
			d.Errorf(root, "settings are lines of the form name: value")
		default:
			f.values = readValues(d, root, known)
		}
	})
	if err := d.Err(); err != nil {
		return File{}, err
	}
	return f, nil
}

// readValues returns the settings that have a value, by the names of their flags.
func readValues(d *yamlfile.Decoder, root *yaml.Node, known []string) map[string]*yaml.Node {
	// The version may be stated twice, as when two files are joined.
	rest := &yaml.Node{Kind: yaml.MappingNode}
	for _, entry := range d.Entries(root, "the file") {
		if entry.Key.Value != "version" {
			rest.Content = append(rest.Content, entry.Key, entry.Value)
		} else if word, ok := d.Text(entry.Value, "version"); ok && word != strconv.Itoa(Version) {
			d.Errorf(entry.Value, "version %s; this ctwatch reads version %d", text.Excerpt(word), Version)
		}
	}
	values := map[string]*yaml.Node{}
	for _, pair := range d.Pairs(rest, "the file") {
		if name, ok := d.Known(pair.Key, "setting", known); ok && !yamlfile.IsNull(pair.Value) {
			values[name] = yamlfile.Resolve(pair.Value)
		}
	}
	return values
}

// Variable is the environment variable for a flag.
func Variable(flag string) string {
	return "CTWATCH_" + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

// Apply sets each flag that the command line did not. Such a flag counts as
// Changed afterwards.
func (f File) Apply(flags *pflag.FlagSet) error {
	d := f.source
	var problems []error
	flags.VisitAll(func(flag *pflag.Flag) {
		if flag.Changed || flag.Name == "help" || flag.Name == "version" {
			return
		}
		if value := os.Getenv(Variable(flag.Name)); value != "" {
			if err := flags.Set(flag.Name, value); err != nil {
				problems = append(problems, fmt.Errorf("%s: %w", Variable(flag.Name), err))
			}
		} else if node := f.values[flag.Name]; node != nil {
			if err := set(&d, flags, flag, node); err != nil {
				d.Errorf(node, "%v", err)
			}
		}
	})
	return errors.Join(append(problems, d.Err())...)
}

// set gives a list to a flag that takes one, and joins it with commas for any other.
func set(d *yamlfile.Decoder, flags *pflag.FlagSet, flag *pflag.Flag, node *yaml.Node) error {
	if node.Kind == yaml.ScalarNode {
		if word, ok := d.Text(node, flag.Name); ok {
			return flags.Set(flag.Name, word)
		}
		return nil
	}
	if node.Kind != yaml.SequenceNode {
		return fmt.Errorf("%s takes a value or a list of values", flag.Name)
	}
	nodes, _ := d.List(node, flag.Name)
	var items []string
	for _, item := range nodes {
		if yamlfile.IsNull(item) {
			continue
		}
		word, ok := d.Text(item, "an item of "+flag.Name)
		if !ok {
			return nil
		}
		items = append(items, word)
	}
	if list, ok := flag.Value.(pflag.SliceValue); ok {
		flag.Changed = true
		return list.Replace(items)
	}
	return flags.Set(flag.Name, strings.Join(items, ","))
}

// Section calls read with a setting that is too structured to be a flag. It reports
// whether the file has it, and the problems that read recorded.
func (f File) Section(name string, read func(*yamlfile.Decoder, *yaml.Node)) (bool, error) {
	node := f.values[name]
	if node == nil {
		return false, nil
	}
	d := f.source
	d.Subject = name
	read(&d, node)
	return true, d.Err()
}
