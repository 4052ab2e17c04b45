package alert

import (
	"bytes"
	"encoding/json"
	"os"
	"reflect"
	"strings"
	"testing"

	"ctwatch/internal/matchers"
	"ctwatch/internal/series"
	"ctwatch/internal/tick"
)

func examples() []*Alert {
	points := []series.Point{{Time: 1709303459871000000, Price: 61210.5}, {Time: 1709303460000000000, Price: -1.305e-7}, {Time: 1709303940004000001}}
	swap := &Alert{
		Rule: "v-reversal", Symbol: "BTC-USD", Kind: matchers.Swap, Time: 1709303940004000001, Severity: "warning", Unpriced: true,
		Labels: map[string]string{"desk": "crypto", "book": "\"é\"\n"}, Pattern: []float64{3, 1, 2.5}, Points: points,
		Position: tick.Position{Source: &tick.Source{Topic: "ticks", Partition: 2}, Offset: 91822},
	}
	swap.ID = swap.Identify()
	exact := *swap
	exact.Kind, exact.Confirms, exact.Labels = matchers.Exact, swap.ID, map[string]string{}
	exact.Position = tick.Position{Source: &tick.Source{File: "data/btc.jsonl"}, Offset: 7, Index: 1}
	exact.ID = exact.Identify()
	return []*Alert{swap, &exact}
}

// The fixture pins the JSON of version 1, and the ids.
func TestVersion1(t *testing.T) {
	fixture, err := os.ReadFile("testdata/alerts-v1.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	lines := bytes.Split(fixture, []byte("\n"))
	for i, want := range examples() {
		if got := want.AppendJSON(nil); !bytes.Equal(got, lines[i]) {
			t.Errorf("\n got %s\nwant %s", got, lines[i])
		}
		if got, err := Parse(lines[i]); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("parsed %+v, %v", got, err)
		}
	}
	if _, err := Parse([]byte(`{"kind":"exact","version":2}`)); err == nil || !strings.Contains(err.Error(), "version 2") {
		t.Errorf("a newer version gave %v", err)
	}
}

func TestAnIDIgnoresAFilesFolder(t *testing.T) {
	a := examples()[1]
	for file, same := range map[string]bool{"btc.jsonl": true, `C:\ticks\btc.jsonl`: true, "data/eth.jsonl": false} {
		a.Position.Source.File = file
		if (a.Identify() == a.ID) != same {
			t.Errorf("%s: the id being the same is not %v", file, same)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, a := range examples() {
		f.Add(a.AppendJSON(nil))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if a, err := Parse(data); err == nil && !json.Valid(a.AppendJSON(nil)) {
			t.Errorf("invalid JSON: %s", a.AppendJSON(nil))
		}
	})
}

func TestAddedFieldsReadBack(t *testing.T) {
	a := examples()[0]
	a.Unpriced, a.TriggerPrice, a.Fit, a.Scale, a.Levels = false, 0, -0.25, "0.3%", []Level{{"a\"", 1.5}, {"stop", -2}}
	line := a.AppendJSON(nil)
	got, err := Parse(line)
	if err != nil || !reflect.DeepEqual(got, a) || !bytes.Contains(line, []byte(`"trigger_price":0,"fit":-0.25,"scale":"0.3%","levels":{"a\"":1.5,"stop":-2}`)) {
		t.Errorf("%s parsed as %+v, %v", line, got, err)
	}
}
