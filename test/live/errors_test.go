package live

import (
	"strings"
	"testing"

	"ctwatch/internal/testbed"
)

func freeAddress(t *testing.T) string {
	addresses, err := testbed.FreeAddresses(1)
	check(t, err)
	return addresses[0]
}

func TestMistakesAreNamed(t *testing.T) {
	d, nowhere := newDesk(t, 1), freeAddress(t)
	d.refuses(d.runCommand("--topic", "tikcs"), 1, `topic "tikcs" does not exist`)
	d.refuses(d.runCommand("--brokers", nowhere), 1, "cannot reach Kafka broker "+nowhere)
	d.refuses(d.runCommand("--rules", d.file("bad.yaml", "rules: [{name: a, patern: [1, 2]}]")), 1, "bad.yaml:1")
	d.refuses(d.runCommand("--data-dir", "rules.yaml"), 1, "data folder")
	d.refuses(d.command("tail", "--nats", nowhere), 1, "connecting to NATS at "+nowhere)
	for args, want := range map[string]string{
		"--from yesterday":                     "earliest, latest",
		"--group=":                             "--group",
		"--checkpoint-interval 0":              "--checkpoint-interval",
		"--session-timeout 1ms":                "--session-timeout",
		"--retention -1h":                      "--retention",
		"--retention-bytes 10":                 "--retention-bytes",
		"--replicas 3":                         "needs a NATS cluster",
		"--stream a.b":                         "stream name",
		"--subject-prefix a.>":                 "subject prefix",
		"--subject-prefix ctwatch":             "checkpoints",
		"--dead-letter ctwatch.alerts.rejects": "overlap",
		"--max-symbols 0":                      "--max-symbols",
		"--nats-user desk":                     "needs a password",
		"--nats-tls":                           "named with --nats",
	} {
		d.refuses(d.runCommand(strings.Fields(args)...), 2, want)
	}
}
