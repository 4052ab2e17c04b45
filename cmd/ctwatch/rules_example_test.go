package main

import (
	"strings"
	"testing"

	"ctwatch/internal/testbed"
)

func TestRulesExampleFromATopic(t *testing.T) {
	kafka := testbed.Fake(t, testbed.Options{})
	if err := kafka.CreateTopic(t.Context(), "ticks", 2); err != nil {
		t.Fatal(err)
	}
	call := func(stdin, command string) string {
		var stdout, stderr strings.Builder
		args := append(strings.Fields(command), "--brokers", kafka.Addr(), "--topic", "ticks")
		if execute(t.Context(), args, strings.NewReader(stdin), &stdout, &stderr) != 0 {
			t.Fatalf("%s: %s", command, &stderr)
		}
		return stdout.String()
	}
	call(`symbol,time,price
A,2024-03-01T10:00:00Z,10
A,2024-03-01T10:01:00Z,14
B,2024-03-01T10:01:00Z,99
A,2024-03-01T10:02:00Z,11
A,2024-03-01T10:03:00Z,13
A,2024-03-01T10:04:00Z,12
`, "produce -")
	got := call("", "rules example --symbol A --from 2024-03-01T10:00:30Z --to 2024-03-01T10:03:30Z")
	if !strings.Contains(got, "pattern: [3, 1, 2]\n") {
		t.Errorf("got\n%s", got)
	}
}
