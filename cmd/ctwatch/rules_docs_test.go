package main

import (
	"bytes"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"ctwatch/internal/rules"
	"ctwatch/internal/text"
)

var fencedBlock = regexp.MustCompile("(?ms)^```(\\w+)(?: (file|append)=(\\S+))?\n(.*?)^```$")

// TestRulesManual follows docs/rules.md as a reader would: it saves each block
// marked file= or append=, runs each command and compares what is printed. Set
// UPDATE_SCRIPTS=1 to write the output into the page.
func TestRulesManual(t *testing.T) {
	path, err := filepath.Abs("../../docs/rules.md")
	if err != nil {
		t.Fatal(err)
	}
	page, err := text.ReadFile(path, 1<<20)
	if err != nil {
		t.Fatal(err)
	}
	t.Chdir(t.TempDir())
	t.Setenv("CTWATCH_OUTPUT", "table") // as on a terminal
	update, saved, commands := os.Getenv("UPDATE_SCRIPTS") != "", map[string]string{}, 0
	fresh := fencedBlock.ReplaceAllStringFunc(string(page), func(block string) string {
		m := fencedBlock.FindStringSubmatch(block)
		if language, mode, name, body := m[1], m[2], m[3], m[4]; language != "console" {
			if mode == "append" {
				body = saved[name] + body
			}
			saved[name] = body
			saveExample(t, name, body)
			return block
		}
		commands++
		command, _, _ := strings.Cut(m[4], "\n")
		var printed bytes.Buffer
		execute(t.Context(), strings.Fields(strings.TrimPrefix(command, "$ ctwatch")), nil, &printed, &printed)
		got := "```console\n" + command + "\n" + printed.String() + "```"
		if got != block && !update {
			t.Errorf("the page shows\n%s\nbut the command prints\n%s", block, got)
		}
		return got
	})
	if commands == 0 {
		t.Error("found no command in the page")
	}
	if update {
		if err := os.WriteFile(path, []byte(fresh), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

// saveExample writes a block to its file. Rules must load, unless they are there to fail.
func saveExample(t *testing.T, name, body string) {
	if err := os.WriteFile(name, []byte(body), 0o644); err != nil {
		t.Fatalf("%v, for the block\n%s", err, body)
	}
	if strings.Contains(body, "rules:") && name != "bad.yaml" {
		if _, err := rules.Load(name); err != nil {
			t.Error(err)
		}
	}
}
