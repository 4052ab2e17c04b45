package results

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"os"
	"reflect"
	"strings"
	"testing"
)

func speeds(name string, values ...float64) *Trial {
	t := &Trial{Name: name, Table: "Speed", Who: name, Case: "a <case>"}
	for _, v := range values {
		var s Sample
		if v > 0 {
			s = Sample{TicksPerCPUSecond: v}
		}
		t.Samples = append(t.Samples, s)
	}
	return t
}

// exampleRun has ratios of 2, 10 and 3, and a repetition in which the peer failed.
func exampleRun() *Run {
	r := &Run{
		Facts:      []Fact{{"CPU", "a | b"}},
		Agreements: []Agreement{{Peer: "peer", Ticks: 1000, Alerts: map[string]int{"swap": 7}}},
		Trials:     []*Trial{speeds("ctwatch", 2e6, 1e6, 6e6, 9e6), speeds("peer", 1e6, 1e5, 2e6, 0)},
	}
	r.Trials[1].Errors = []string{"it\nstopped"}
	r.Compare(Comparison{Title: "speed", Over: Figure{"ctwatch", TicksPerCPUSecond}, Under: Figure{"peer", TicksPerCPUSecond}, AtLeast: 5})
	return r
}

func TestCompare(t *testing.T) {
	own, peer := Figure{"ctwatch", TicksPerCPUSecond}, Figure{"peer", TicksPerCPUSecond}
	ratio := &Spread{Median: 3, Min: 2, Max: 10}
	for _, c := range []struct {
		Comparison
		result  *Spread
		verdict string
	}{
		{Comparison{Over: own, Under: peer, AtLeast: 3}, ratio, "met"},
		{Comparison{Over: own, Under: peer, AtLeast: 3.1}, ratio, "missed"},
		{Comparison{Over: own, Under: peer, AtMost: 3}, ratio, "met"},
		{Comparison{Over: own, Under: peer, AtMost: 2.9}, ratio, "missed"},
		{Comparison{Over: own, Under: peer}, ratio, ""},
		{Comparison{Over: own, AtMost: 5e6}, &Spread{4e6, 1e6, 9e6}, "met"},
		{Comparison{Over: own, Under: Figure{"absent", P99}, AtMost: 2}, nil, "not measured"},
		{Comparison{Over: Figure{"ctwatch", P99}, Under: peer, AtMost: 2}, nil, "not measured"},
	} {
		r := exampleRun()
		r.Compare(c.Comparison)
		if got := r.Comparisons[1]; !reflect.DeepEqual(got.Result, c.result) || got.Verdict != c.verdict {
			t.Errorf("%+v gives %v %q, want %v %q", c.Comparison, got.Result, got.Verdict, c.result, c.verdict)
		}
	}
}

func TestMarkdown(t *testing.T) {
	var b strings.Builder
	if err := exampleRun().WriteMarkdown(&b); err != nil {
		t.Fatal(err)
	}
	for _, line := range []string{
		"| speed | at least 5 | 3 (2–10) | missed |",
		"| peer | 1,000 | 0 | 7 | 0 | 0 | 0 | yes |",
		"| peer | a <case> | 1 M (100,000–2 M) |",
		"| peer | FAILED: it stopped |",
		`| CPU | a \| b |`,
	} {
		if !strings.Contains(b.String(), line+"\n") {
			t.Errorf("no line %q in\n%s", line, &b)
		}
	}
}

func TestChartBarsAreToScale(t *testing.T) {
	var b bytes.Buffer
	if err := exampleRun().WriteChart(&b, "Speed"); err != nil {
		t.Fatal(err)
	}
	var svg struct {
		Bars []struct {
			Width float64 `xml:"width,attr"`
		} `xml:"rect"`
	}
	if err := xml.Unmarshal(b.Bytes(), &svg); err != nil {
		t.Fatal(err)
	}
	if len(svg.Bars) != 2 || int(svg.Bars[0].Width/svg.Bars[1].Width+0.1) != 4 {
		t.Errorf("medians of 4 M and 1 M are drawn as %v", svg.Bars)
	}
}

func TestJSONOfVersion1(t *testing.T) {
	run := exampleRun()
	var b bytes.Buffer
	if err := run.WriteJSON(&b); err != nil {
		t.Fatal(err)
	}
	fixture, err := os.ReadFile("testdata/v1.json")
	if err != nil {
		t.Fatal(err)
	}
	for _, data := range [][]byte{b.Bytes(), fixture} {
		var read Run
		if err := json.Unmarshal(data, &read); err != nil || !reflect.DeepEqual(&read, run) {
			t.Errorf("%s reads back as %+v, %v", data, read, err)
		}
	}
}
