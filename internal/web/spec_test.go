package web

import (
	"cmp"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"gopkg.in/yaml.v3"

	"ctwatch/internal/alert"
	"ctwatch/internal/matchers"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

const specBase = "https://ctwatch.test/api/v1/"

// spec is the two files that describe the API. Every reply that any test gets
// through bed.do is checked against it.
var spec = sync.OnceValue(func() *description {
	d := &description{compiler: jsonschema.NewCompiler(), fields: map[string]bool{}}
	d.compiler.AssertFormat()
	for _, name := range []string{"alert.schema.json", "openapi.yaml"} {
		d.root = nil
		if err := cmp.Or(yaml.Unmarshal(must(files.ReadFile("spec/"+name)), &d.root), d.compiler.AddResource(specBase+name, d.root)); err != nil {
			panic(err)
		}
		walk(d.root, func(key string, value any) bool {
			if properties, ok := value.(map[string]any); ok && key == "properties" {
				for field := range properties {
					d.fields[field] = true
				}
			}
			return true
		})
	}
	return d
})

type description struct {
	mu       sync.Mutex
	compiler *jsonschema.Compiler
	root     any // of the OpenAPI file
	fields   map[string]bool
}

func walk(node any, visit func(key string, value any) bool) {
	switch node := node.(type) {
	case map[string]any:
		for key, value := range node {
			if visit(key, value) {
				walk(value, visit)
			}
		}
	case []any:
		for _, value := range node {
			walk(value, visit)
		}
	}
}

func (d *description) at(path ...string) map[string]any {
	node, _ := d.root.(map[string]any)
	for _, key := range path {
		node, _ = node[key].(map[string]any)
	}
	return node
}

// validate checks data against the schema at a path of the OpenAPI file.
func (d *description) validate(data string, path ...string) error {
	pointer := specBase + "openapi.yaml#"
	for _, key := range path {
		pointer += "/" + url.PathEscape(strings.ReplaceAll(key, "/", "~1"))
	}
	value, err := jsonschema.UnmarshalJSON(strings.NewReader(data))
	if err != nil {
		return err
	}
	// The schemas leave room for later fields, so they would pass one that was forgotten.
	walk(value, func(key string, _ any) bool {
		if !d.fields[key] {
			err = fmt.Errorf("the field %q is not described", key)
		}
		return !slices.Contains([]string{"labels", "by_kind", "levels", "slopes"}, key)
	})
	d.mu.Lock()
	defer d.mu.Unlock()
	return cmp.Or(err, must(d.compiler.Compile(pointer)).Validate(value))
}

func conform(t testing.TB, method, route string, a answer) {
	t.Helper()
	d, path := spec(), []string{"paths", route, strings.ToLower(method)}
	if d.at(path...) == nil || !strings.HasPrefix(route, "/api/") && a.code == 403 {
		return
	}
	path = append(path, "responses", strconv.Itoa(a.code))
	if ref, ok := d.at(path...)["$ref"].(string); ok {
		path = strings.Split(ref, "/")[1:]
	}
	media, _, _ := strings.Cut(a.header.Get("Content-Type"), ";")
	if path = append(path, "content", media); d.at(path...) == nil {
		t.Errorf("%s %s: the reply %d as %s is not described", method, route, a.code, media)
	} else if media == "application/json" {
		if err := d.validate(a.body, append(path, "schema")...); err != nil {
			t.Errorf("%s %s: %v\n%.500s", method, route, err, a.body)
		}
	}
}

func eventPath(name string) []string {
	return []string{"paths", "/api/v1/alerts/stream", "get", "responses", "200", "content", "text/event-stream", "x-events", cmp.Or(name, "message")}
}

func conformEvent(t testing.TB, e event) {
	t.Helper()
	if err := spec().validate(e.data, eventPath(e.name)...); err != nil {
		t.Errorf("%+v: %v", e, err)
	}
}

func TestSpecListsTheRoutes(t *testing.T) {
	b := newBed(t)
	routes := []string{"get /healthz", "get /metrics", "get /readyz"}
	for _, r := range b.apiRoutes(&guard{}) {
		routes = append(routes, strings.ToLower(r.method)+" "+r.path)
	}
	var described []string
	for path := range spec().at("paths") {
		for method := range maps.Keys(spec().at("paths", path)) {
			described = append(described, method+" "+path)
		}
	}
	slices.Sort(routes)
	slices.Sort(described)
	if !slices.Equal(routes, described) {
		t.Errorf("served    %v\ndescribed %v", routes, described)
	}
	walk(spec().root, func(key string, value any) bool {
		if ref, _ := value.(string); key == "$ref" && ref != "alert.schema.json" && spec().at(strings.Split(ref, "/")[1:]...) == nil {
			t.Errorf("%s leads nowhere", ref)
		}
		return true
	})
	b.expect(b.get("/api/v1/openapi.yaml"), 200, "openapi: 3.1.0")
	b.expect(b.get("/api/v1/alert.schema.json"), 200, `"title": "Alert"`)
}

func TestAlertSchema(t *testing.T) {
	a := alert.Alert{
		Rule: "dip", Symbol: "BRK.B", Severity: "warning", Labels: map[string]string{"desk": "x"}, Confirms: alert.ID{1},
		Pattern: []float64{2, 1, 3}, Points: make([]series.Point, 3),
		Position: tick.Position{Source: &tick.Source{File: "a.csv"}, Offset: 9, Index: 2},
	}
	exact := string(a.AppendJSON(nil))
	a.Kind, a.Confirms, a.Position.Source = matchers.Swap, alert.ID{}, &tick.Source{Topic: "ticks"}
	swap := string(a.AppendJSON(nil))
	conformEvent(t, event{data: exact})
	conformEvent(t, event{data: swap})
	a.Swings, a.Age, a.Scale, a.Direction = make([]series.Swing, 3), 2, "1d/3", alert.Down
	conformEvent(t, event{data: string(a.AppendJSON(nil))})
	for _, wrong := range []string{
		strings.Replace(swap, `"at":0,`, "", 1),
		strings.Replace(swap, `"swap"`, `"exact"`, 1),
		strings.Replace(swap, `"warning"`, `"grave"`, 1),
		strings.Replace(swap, `"partition":0,`, "", 1),
		strings.Replace(exact, `"time":"1970`, `"time":"noon`, 1),
		strings.Replace(exact, `"rule"`, `"novel":1,"rule"`, 1),
	} {
		if spec().validate(wrong, eventPath("")...) == nil {
			t.Errorf("accepted %s", wrong)
		}
	}
}
