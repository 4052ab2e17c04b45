package settings

import (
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
		"topic: a\nbrokrs: b":        `f.yaml:2: unknown setting "brokrs" (did you mean "brokers"?)`,
		"topic: a\ntopic: b":         "f.yaml:2: topic is set twice",
		"version: 2":                 "reads version 1",
		"- topic":                    "name: value",
		"topic: a\n---\ngroup: b":    "one YAML document",
		"\nsession-timeout: soon":    `f.yaml:2: invalid argument "soon"`,
		"topic: {name: a}":           "topic takes a value or a list",
		"topic: [a":                  "f.yaml: yaml: line 1",
		"topik: a\ngroop: b\nok: no": `"groop"`,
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
