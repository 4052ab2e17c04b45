package settings

import (
	"cmp"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"
)

var known = []string{"brokers", "topic", "group", "session-timeout", "strict", "columns"}

func testFlags() *pflag.FlagSet {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.StringSlice("brokers", nil, "")
	flags.String("topic", "", "")
	flags.String("group", "", "")
	flags.String("columns", "", "")
	flags.Duration("session-timeout", time.Second, "")
	return flags
}

func TestFlagsThenVariablesThenTheFile(t *testing.T) {
	file, err := Load("testdata/settings-v1.yaml", known)
	if err != nil {
		t.Fatal(err)
	}
	t.Setenv("CTWATCH_TOPIC", "variable")
	t.Setenv("CTWATCH_GROUP", "variable")
	flags := testFlags()
	if err := flags.Parse([]string{"--topic", "flag"}); err != nil {
		t.Fatal(err)
	}
	if err := file.Apply(flags); err != nil {
		t.Fatal(err)
	}
	var got []string
	flags.VisitAll(func(f *pflag.Flag) { got = append(got, f.Value.String()) })
	if want := "[[a:9092,b:9092] time,price variable 45s flag]"; fmt.Sprint(got) != want {
		t.Errorf("got %v, want %s", got, want)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for content, want := range map[string]string{
		"topic: a\nbrokrs: b":       `f.yaml:2:1: unknown setting "brokrs" (did you mean "brokers"?)`,
		"topic: a\ntopic: b":        `f.yaml:2:1: "topic" is already set on line 1`,
		"version: 2":                "reads version 1",
		"- topic":                   "name: value",
		"topic: a\n---\ngroup: b":   "one YAML document",
		"\nsession-timeout: soon":   `f.yaml:2:18: invalid argument "soon"`,
		"topic: {name: a}":          "topic takes a value or a list",
		"topic: [a":                 "f.yaml:1: not valid YAML: did not find expected ',' or ']'; is a bracket",
		"version:\u00a01\ntopic: a": "f.yaml:1:9: not valid YAML: this is a non-breaking space",
		"topic:\u00a0a":             "f.yaml:1:7: not valid YAML: this is a non-breaking space",
		"brokers:\n\t- a":           "f.yaml:2:1: not valid YAML: YAML is indented with spaces",
		"session-timeout: a: b":     "f.yaml:1:18: not valid YAML: put a value that holds a colon in quotes",
		"topic: !a":                 "topic: put a value that starts with ! in quotes",
		"{topic:a}":                 "needs a space after the colon",
		"session-timeout: 1s\nsession_timeout: 2s": "already set on line 1",
		"topik: a\ngroop: b\nok: no":               `"groop"`,
	} {
		file, err := parse("f.yaml", []byte(content), known)
		if err == nil {
			err = file.Apply(testFlags())
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %s", content, err, want)
		}
	}
}

func TestUnusualFilesOfVersion1StillOpen(t *testing.T) {
	for content, want := range map[string]string{
		"":                 "",
		"# nothing\n---\n": "",
		"topic: ~\ngroup:": "",
		"version: 1\ntopic: a\nversion: '1'\n---\n": "a",
		"topic: !!int 007":                          "007",
		"topic: !env a":                             "a",
		"topic: ! a":                                "a",
		"group: &g b\ntopic: [a, ~, *g]":            "a,b",
		"strict: {of: another command}":             "",
	} {
		flags := testFlags()
		file, err := parse("f.yaml", []byte(content), known)
		if err := cmp.Or(err, file.Apply(flags)); err != nil || flags.Lookup("topic").Value.String() != want {
			t.Errorf("%q gave the topic %q, %v; want %q", content, flags.Lookup("topic").Value, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte("topic: &t a\ngroup: *t\nbrokers: [a, b]\n---\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := parse("f.yaml", data, known)
		if err == nil {
			err = file.Apply(testFlags())
		}
		if err != nil && !strings.HasPrefix(err.Error(), "f.yaml") {
			t.Errorf("the error does not name the file: %v", err)
		}
	})
}
