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
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"ctwatch/internal/author/example"
	"ctwatch/internal/author/ruletest"
	"ctwatch/internal/matchers"
	"ctwatch/internal/rules"
	"ctwatch/internal/rules/rulefile"
	"ctwatch/internal/series"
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
	Stroke      []*float64 `json:"stroke"`
	Fit         *float64   `json:"fit"`
	Rate        string     `json:"rate"`
	Tolerance   *float64   `json:"tolerance"`
	Hours       string     `json:"hours"`
	Timezone    string     `json:"timezone"`
}

// draft is a sketch as a rule file, and the rule as loading that file gives it:
// what is previewed is what is copied.
type draft struct {
	YAML     string    `json:"yaml"`
	Pattern  []float64 `json:"pattern,omitempty"` // of a stroke
	Turns    []int     `json:"turns,omitempty"`   // their places in it
	Fit      *float64  `json:"fit,omitempty"`
	Warnings []string  `json:"warnings,omitempty"`

	sketch sketch
	rule   *rules.Rule
	rate   example.Rate
}

// yaml writes the sketch as a rule file. The encoder quotes whatever needs it,
// so no field can add another.
func (s *sketch) yaml() string {
	type rule struct {
		Name      string     `yaml:"name"`
		Symbols   []string   `yaml:"symbols,flow,omitempty"`
		Sample    any        `yaml:"sample,flow,omitempty"`
		Hours     string     `yaml:"hours,omitempty"`
		Timezone  string     `yaml:"timezone,omitempty"`
		Shape     string     `yaml:"shape,omitempty"`
		Pattern   []*float64 `yaml:"pattern,flow,omitempty"`
		Tree      string     `yaml:"tree,omitempty"`
		Errors    []string   `yaml:"errors,flow,omitempty"`
		Fit       *float64   `yaml:"fit,omitempty"`
		Tolerance *float64   `yaml:"tolerance,omitempty"`
		Where     string     `yaml:"where,omitempty"`
	}
	r := rule{
		Name: cmp.Or(s.Name, "sketch"), Symbols: s.Symbols,
		Shape: s.Shape, Pattern: s.Pattern, Tree: s.Tree, Errors: s.Errors, Fit: s.Fit, Tolerance: s.Tolerance, Hours: s.Hours, Timezone: s.Timezone,
	}
	var sample yaml.Node
	if yaml.Unmarshal([]byte(s.Sample), &sample) == nil && len(sample.Content) == 1 && sample.Content[0].Kind == yaml.MappingNode && isPlain(&sample) {
		r.Sample = sample.Content[0]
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

// isPlain reports whether YAML is values alone, with nothing that could reach
// beyond its place in another document.
func isPlain(n *yaml.Node) bool {
	return n.Kind != yaml.AliasNode && n.Anchor+n.HeadComment+n.LineComment+n.FootComment == "" &&
		!slices.ContainsFunc(n.Content, func(child *yaml.Node) bool { return !isPlain(child) })
}

func parseSketch(body io.Reader) (*draft, error) {
	data, err := io.ReadAll(body)
	if err == nil {
		data, err = text.Decode(data)
	}
	if err != nil {
		return nil, fmt.Errorf("not a sketch: %w", err)
	}
	d := &draft{}
	s, decoder := &d.sketch, json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(s); err != nil {
		return nil, fmt.Errorf("not a sketch: %w", err)
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return nil, errors.New("not a sketch: more follows the first JSON value")
	}
	if s.Stroke != nil {
		if err := d.reduceStroke(); err != nil {
			return nil, err
		}
	}
	if s.Fit != nil && s.Rate != "" {
		return nil, errors.New("give either a fit, or a rate to choose it by")
	}
	if err := d.write(s.Fit); err != nil || s.Rate == "" {
		return d, err
	}
	d.rate, err = example.ParseRate(s.Rate)
	if err != nil {
		return nil, fmt.Errorf("rate: %w", err)
	}
	return d, d.write(new(example.UsualFit(len(d.rule.Patterns[0].Values))))
}

// reduceStroke gives the sketch the stroke's turning points, and what suits those
// in the fields that it leaves out.
func (d *draft) reduceStroke() error {
	s := &d.sketch
	if s.Pattern != nil || s.Shape != "" || slices.Contains(s.Stroke, nil) {
		return errors.New("a stroke is a list of numbers, in place of a pattern or a shape")
	}
	var heights []float64
	for _, height := range s.Stroke {
		heights = append(heights, *height)
	}
	d.Turns, d.Pattern = example.Stroke(heights)
	if len(d.Turns) < 3 {
		return errors.New("the line never turns; draw its highs and lows")
	}
	for i := range d.Pattern {
		s.Pattern = append(s.Pattern, &d.Pattern[i])
	}
	s.Sample, s.Tree = cmp.Or(s.Sample, "{pivots: 0.1%..10%}"), cmp.Or(s.Tree, "both")
	if s.Errors == nil {
		s.Errors = []string{"mismatch"}
	}
	if s.Fit == nil {
		s.Rate = cmp.Or(s.Rate, "usual")
	}
	return nil
}

// write makes the rule file and its rule, with a fit or none.
func (d *draft) write(fit *float64) error {
	d.Fit, d.sketch.Fit = fit, fit
	d.YAML = d.sketch.yaml()
	parsed, err := rules.Parse("sketch", []byte(d.YAML))
	if problems, ok := errors.AsType[yamlfile.Problems](err); ok {
		var messages []string // the client has no file whose lines it could look up
		for _, p := range problems {
			messages = append(messages, p.Message)
		}
		return errors.New(strings.Join(messages, "\n"))
	} else if err != nil {
		return err
	}
	d.rule = parsed[0]
	d.Warnings = d.rule.Warnings()
	if fit != nil && d.sketch.Shape == "" && d.rule.Sample.Method == series.Pivots {
		d.addTest()
	}
	return nil
}

// addTest adds a test in which the drawing fires, unless no pivots can trace it.
func (d *draft) addTest() {
	prices := example.Prices(d.rule.Patterns[0].Values, d.rule.Sample, d.sketch.MinRangePct)
	file := example.AppendTest([]byte(d.YAML), "the drawing fires", d.rule.Name, prices)
	cases, err := ruletest.Read([]rulefile.File{{Text: file}}, []*rules.Rule{d.rule})
	if err != nil {
		return
	}
	if difference, err := cases[0].Run(matchers.Index); difference == nil && err == nil {
		d.YAML = string(file)
	}
}

// readSketch is parseSketch for a request. On failure it has replied, and returns nil.
func readSketch(w http.ResponseWriter, r *http.Request) *draft {
	// No form can send this type, and no other site's script without a preflight.
	if media, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); media != "application/json" {
		fail(w, http.StatusUnsupportedMediaType, "send the sketch with Content-Type: application/json")
		return nil
	}
	d, err := parseSketch(http.MaxBytesReader(w, r.Body, maxSketch))
	if err == nil {
		return d
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		fail(w, http.StatusRequestEntityTooLarge, "a sketch has at most %d bytes", maxSketch)
	} else {
		fail(w, http.StatusBadRequest, "%v", err)
	}
	return nil
}

func serveSketch(w http.ResponseWriter, r *http.Request) {
	if d := readSketch(w, r); d != nil {
		reply(w, http.StatusOK, d)
	}
}
