package rules

import (
	"fmt"
	"time"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/rules/rulefile"
	"ctwatch/internal/rules/where"
	"ctwatch/internal/yamlfile"
)

// Limits on rules, each far above real use.
const (
	MaxRules       = 100_000
	MaxName        = 128 // bytes; percent-escaped, a name is a token of a NATS subject
	maxGlobs       = 10_000
	maxPatterns    = 256
	maxLevels      = 16
	maxLabels      = 32
	maxLabelName   = 128
	maxLabelValue  = 1024
	maxDescription = 4096
)

// Load reads the rules of a file, or of a folder as rulefile.Read does. Where
// the files have mistakes, the error is a yamlfile.Problems that lists them all.
func Load(path string) ([]*Rule, error) {
	files, err := rulefile.Read(path)
	if err != nil {
		return nil, err
	}
	return FromFiles(path, files)
}

// Parse is Load for one file's bytes. The name stands in messages.
func Parse(name string, data []byte) ([]*Rule, error) {
	return FromFiles(name, []rulefile.File{rulefile.FromBytes(name, data)})
}

// FromFiles is Load for files already read from path.
func FromFiles(path string, files []rulefile.File) ([]*Rule, error) {
	l := newLoader()
	var rules []*Rule
	err := l.Each(files, "rules", func(n *yaml.Node) {
		switch len(rules) {
		case MaxRules:
			l.Errorf(n, "more than the limit of %d rules", MaxRules)
			rules = append(rules, nil)
		case MaxRules + 1:
		default:
			rules = append(rules, l.rule(n))
		}
	})
	if err != nil {
		return nil, err
	}
	if len(rules) == 0 {
		return nil, fmt.Errorf(`%s: no rules; they are a list under "rules:"`, path)
	}
	return rules, nil
}

// loader reads the rules of one set of files.
type loader struct {
	rulefile.Decoder
	names      map[string]yamlfile.Position
	conditions map[conditionKey]*where.Program
	zones      map[string]*time.Location
}

func newLoader() *loader {
	return &loader{
		names:      make(map[string]yamlfile.Position),
		conditions: make(map[conditionKey]*where.Program),
		zones:      make(map[string]*time.Location),
	}
}
