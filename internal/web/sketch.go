package web

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"regexp"
	"strings"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/rules"
	"ctwatch/internal/text"
	"ctwatch/internal/yamlfile"
)

const maxSketch = 32 << 10

// sketch is what the pad can say of a rule. It has no free where clause: an
// expression cannot be interrupted, so no deadline would bound its cost.
type sketch struct {
	Name        string     `json:"name"`
	Symbols     []string   `json:"symbols"`
	Sample      string     `json:"sample"`
	Shape       string     `json:"shape"`
	Pattern     []*float64 `json:"pattern"` // pointers, or a null would pass for 0
	Tree        string     `json:"tree"`
	Errors      []string   `json:"errors"`
	MinRangePct float64    `json:"min_range_pct"`
}

var sampleWithAmount = regexp.MustCompile(`^\{\s*(\w+):\s*(.*?)\s*\}$`)

// yaml writes the sketch as a rule file. The encoder quotes whatever needs it,
// so no field can add another.
func (s *sketch) yaml() string {
	type rule struct {
		Name    string     `yaml:"name"`
		Symbols []string   `yaml:"symbols,flow,omitempty"`
		Sample  any        `yaml:"sample,flow,omitempty"`
		Shape   string     `yaml:"shape,omitempty"`
		Pattern []*float64 `yaml:"pattern,flow,omitempty"`
		Tree    string     `yaml:"tree,omitempty"`
		Errors  []string   `yaml:"errors,flow,omitempty"`
		Where   string     `yaml:"where,omitempty"`
	}
	r := rule{Name: cmp.Or(s.Name, "sketch"), Symbols: s.Symbols, Shape: s.Shape, Pattern: s.Pattern, Tree: s.Tree, Errors: s.Errors}
	if m := sampleWithAmount.FindStringSubmatch(s.Sample); m != nil {
		r.Sample = map[string]*yaml.Node{m[1]: {Kind: yaml.ScalarNode, Value: m[2]}}
	} else if s.Sample != "" {
		r.Sample = s.Sample
	}
	if s.MinRangePct != 0 {
		r.Where = string(text.AppendNumber([]byte("range_pct >= "), s.MinRangePct))
	}
	var file strings.Builder
	encoder := yaml.NewEncoder(&file)
	encoder.SetIndent(2)
	_ = encoder.Encode(map[string][]rule{"rules": {r}}) // strings and numbers cannot fail
	return file.String()
}

// parseSketch returns a sketch's rule file, and the rule as loading that file
// gives it: what is previewed is what is copied.
func parseSketch(body io.Reader) (file string, rule *rules.Rule, err error) {
	data, err := io.ReadAll(body)
	if err == nil {
		data, err = text.Decode(data)
	}
	if err != nil {
		return "", nil, fmt.Errorf("not a sketch: %w", err)
	}
	var s sketch
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&s); err != nil {
		return "", nil, fmt.Errorf("not a sketch: %w", err)
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return "", nil, errors.New("not a sketch: more follows the first JSON value")
	}
	file = s.yaml()
	parsed, err := rules.Parse("sketch", []byte(file))
	if problems, ok := errors.AsType[yamlfile.Problems](err); ok {
		var messages []string // the client has no file whose lines it could look up
		for _, p := range problems {
			messages = append(messages, p.Message)
		}
		return "", nil, errors.New(strings.Join(messages, "\n"))
	} else if err != nil {
		return "", nil, err
	}
	return file, parsed[0], nil
}

// readSketch is parseSketch for a request. On failure it has replied, and rule is nil.
func readSketch(w http.ResponseWriter, r *http.Request) (file string, rule *rules.Rule) {
	// No form can send this type, and no other site's script without a preflight.
	if media, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); media != "application/json" {
		fail(w, http.StatusUnsupportedMediaType, "send the sketch with Content-Type: application/json")
		return "", nil
	}
	file, rule, err := parseSketch(http.MaxBytesReader(w, r.Body, maxSketch))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		fail(w, http.StatusRequestEntityTooLarge, "a sketch has at most %d bytes", maxSketch)
	} else if err != nil {
		fail(w, http.StatusBadRequest, "%v", err)
	}
	return file, rule
}

func serveSketch(w http.ResponseWriter, r *http.Request) {
	if file, rule := readSketch(w, r); rule != nil {
		reply(w, http.StatusOK, map[string]string{"yaml": file})
	}
}
