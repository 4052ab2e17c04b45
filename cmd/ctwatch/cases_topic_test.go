package main

import (
	"cmp"
	"encoding/hex"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"ctwatch/internal/testbed"
)

// caseArgs is the call for a case. A .hex file is a topic, with a record's value a line.
func caseArgs(t *testing.T, file string, flags []string) []string {
	if !strings.HasSuffix(file, ".hex") {
		return append([]string{"ticks", file}, flags...)
	}
	kafka := testbed.Fake(t, testbed.Options{})
	lines, unread := os.ReadFile(file)
	client, err := kafka.Client()
	if err := cmp.Or(unread, err, kafka.CreateTopic(t.Context(), "trades", 1)); err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	for line := range strings.FieldsSeq(string(lines)) {
		value, err := hex.DecodeString(line)
		if err := cmp.Or(err, client.ProduceSync(t.Context(), &kgo.Record{Topic: "trades", Value: value}).FirstErr()); err != nil {
			t.Fatal(err)
		}
	}
	if i := slices.Index(flags, "URL"); i >= 0 {
		registry := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			context := "default"
			if r.FormValue("subject") == "trades-value" {
				context = "md"
			}
			source, _ := os.ReadFile("registry-context." + context + ".avsc")
			_ = json.NewEncoder(w).Encode(map[string]string{"schema": string(source)})
		}))
		t.Cleanup(registry.Close)
		flags[i] = registry.URL
	}
	return append([]string{"ticks", "--brokers", kafka.Addr(), "--topic", "trades"}, flags...)
}
