package main

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/rs/zerolog"

	"ctwatch/internal/natsd"
	"ctwatch/internal/rules"
	"ctwatch/internal/testbed"
	"ctwatch/internal/text"
)

var fencedBlock = regexp.MustCompile("(?ms)^```(\\w+)(?: (file|append|background)=?(\\S*))?\n(.*?)^```$")

// TestManual follows the guide and the pages on rules as a reader would, up to
// the guide's alert at a webhook.
func TestManual(t *testing.T) {
	docs, err := filepath.Abs("../../docs")
	if err != nil {
		t.Fatal(err)
	}
	t.Chdir(t.TempDir())
	t.Setenv("CTWATCH_OUTPUT", "table") // as on a terminal
	nats, err := natsd.Start(t.Context(), natsd.Config{Dir: t.TempDir(), Log: zerolog.Nop()})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(nats.Close)
	var latest atomic.Value
	webhook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		latest.Store("late by " + r.Header.Get("Ctwatch-Late") + ": " + string(body))
	}))
	t.Cleanup(webhook.Close)
	addresses := strings.NewReplacer("localhost:9092", testbed.Fake(t, testbed.Options{}).Addr(), "http://localhost:9000", webhook.URL)

	shell := func(command string, background bool) {
		cmd := testbed.Command("ctwatch", strings.Fields(addresses.Replace(command))[1:]...)
		cmd.Env = append(cmd.Env, "CTWATCH_NATS="+nats.URL(), "CTWATCH_HTTP=off")
		if background {
			if _, err := testbed.Start(t, cmd).AwaitLog(t.Context(), "waiting for the topic|delivering alerts"); err != nil {
				t.Fatal(command, err)
			}
		} else if _, stderr, code := testbed.Run(t, cmd); code != 0 {
			t.Fatal(command, stderr)
		}
	}
	followPage(t, filepath.Join(docs, "guide.md"), shell)
	followPage(t, filepath.Join(docs, "rules.md"), shell)
	followPage(t, filepath.Join(docs, "candles.md"), shell)
	followPage(t, filepath.Join(docs, "rule-tools.md"), shell)

	want := regexp.MustCompile(`^late by \d+: .*"symbol":"ACME".*"trigger_price":107\.5,`)
	if err := testbed.Until(t.Context(), func() error {
		if got := fmt.Sprint(latest.Load()); !want.MatchString(got) {
			return fmt.Errorf("the webhook last got %s", got)
		}
		return nil
	}); err != nil {
		t.Error(err)
	}
}

// followPage saves each block marked file= or append=, gives each sh block to
// shell, and compares each console block with what its command prints. Set
// UPDATE_SCRIPTS=1 to write the output into the page.
func followPage(t *testing.T, path string, shell func(command string, background bool)) {
	page, err := text.ReadFile(path, 1<<20)
	if err != nil {
		t.Fatal(err)
	}
	update, saved := os.Getenv("UPDATE_SCRIPTS") != "", map[string]string{}
	fresh := fencedBlock.ReplaceAllStringFunc(string(page), func(block string) string {
		m := fencedBlock.FindStringSubmatch(block)
		language, mode, name, body := m[1], m[2], m[3], m[4]
		if language == "sh" {
			shell(body, mode == "background")
			return block
		}
		if language != "console" {
			if mode == "append" {
				body = saved[name] + body
			}
			saved[name] = body
			saveExample(t, name, body)
			return block
		}
		command, _, _ := strings.Cut(body, "\n")
		var printed bytes.Buffer
		execute(t.Context(), strings.Fields(strings.TrimPrefix(command, "$ ctwatch")), nil, &printed, &printed)
		got := "```console\n" + command + "\n" + printed.String() + "```"
		if got != block && !update {
			t.Errorf("the page shows\n%s\nbut the command prints\n%s", block, got)
		}
		return got
	})
	if !fencedBlock.Match(page) {
		t.Errorf("found no example in %s", path)
	}
	if update {
		if err := os.WriteFile(path, []byte(fresh), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

// saveExample writes a block to its file. Rules must load.
func saveExample(t *testing.T, name, body string) {
	if err := os.WriteFile(name, []byte(body), 0o644); err != nil {
		t.Fatalf("%v, for the block\n%s", err, body)
	}
	if strings.Contains(body, "rules:") {
		if _, err := rules.Load(name); err != nil {
			t.Error(err)
		}
	}
}
