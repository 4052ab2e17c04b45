package main

import (
	"bytes"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"ctwatch/internal/alert"
)

// TestAlertCases replays ticks with an odd print among them, and compares each
// alert's time of day and trigger price.
func TestAlertCases(t *testing.T) {
	t.Chdir("testdata/cases/alerts")
	table, err := os.ReadFile("expected.tsv")
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range strings.Split(strings.TrimSpace(string(table)), "\n")[1:] {
		field := strings.Split(row, "\t")
		name, flags, want := field[0], strings.Fields(field[1]), field[2]
		var stdout, stderr bytes.Buffer
		args := append([]string{"replay", name + ".jsonl", "--rules", name + ".yaml"}, flags...)
		if code := execute(t.Context(), args, strings.NewReader(""), &stdout, &stderr); code != 0 {
			t.Fatalf("%s: exit code %d\n%s", name, code, &stderr)
		}
		var got []string
		for line := range bytes.Lines(stdout.Bytes()) {
			a, err := alert.Parse(line)
			if err != nil {
				t.Fatal(err)
			}
			got = append(got, fmt.Sprintf("%s=%v", time.Unix(0, a.Time).UTC().Format(time.TimeOnly), a.TriggerPrice))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}
