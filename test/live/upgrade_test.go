//go:build unix

package live

import (
	"archive/zip"
	"bytes"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"ctwatch/internal/alert"
	"ctwatch/internal/testbed"
)

var writeFixture = flag.String("write-fixture", "", "`folder` in which to make a fixture of the release that -ctwatch names")

// A release checkpoints at the first offset, and is killed at the second.
const checkpointed, killed, ticksInAll = 2000, 2600, 4000

// walk is the ticks behind the fixtures, and must never change.
func walk() (records []*kgo.Record) {
	random, prices := uint32(1), [3]int{1000, 2000, 3000}
	for n := range ticksInAll {
		random = random*1664525 + 1013904223
		symbol, at := int(random>>8)%3, time.Unix(1709303400+7*int64(n), 0)
		prices[symbol] += int(random>>20)%7 - 3
		records = append(records, &kgo.Record{
			Key: []byte([]string{"AAPL", "BRK.B", "BTC-USD"}[symbol]), Timestamp: at,
			Value: fmt.Appendf(nil, `{"price":%d,"size":%d,"time":%d}`, prices[symbol], 1+random>>28, at.Unix()),
		})
	}
	return records
}

// The fixture is the data folder of a run that was killed, with its checkpoints
// and the alerts before and after the last, and that release's replay of all the ticks.
func TestResumesFromTheDataFolderOfVersion1(t *testing.T) {
	const fixture = "testdata/v1/"
	d := newDeskOn(t, 1, testbed.Options{WithoutTopicIDs: true}) // or it would be another topic
	archive, err := zip.OpenReader(fixture + "data.zip")
	check(t, err)
	defer archive.Close()
	check(t, os.CopyFS(filepath.Join(d.dir, "ctwatch-data"), archive))
	rules, err := filepath.Abs(fixture + "rules.yaml")
	check(t, err)
	replayed, err := os.ReadFile(fixture + "alerts.jsonl")
	check(t, err)
	want := strings.Split(strings.TrimSpace(string(replayed)), "\n")

	d.write(walk()...)
	i := d.run("--rules", rules).hasRead(ticksInAll - checkpointed)
	got, resumed := d.store(i.nats()).bodies(len(want)), 0
	if len(got) != len(want) {
		t.Fatalf("%d alerts, want %d", len(got), len(want))
	}
	for n, body := range got {
		a, err := alert.Parse(body)
		check(t, err)
		if !a.Unpriced {
			resumed++
		}
		if old := a.Position.Offset < killed; a.Unpriced != old {
			t.Errorf("the wrong release stored %s", body)
		}
		a.Unpriced = true // leaves out the fields added since
		if now := string(a.AppendJSON(nil)); now != want[n] {
			t.Fatalf("alert %d is\n%s, want\n%s", n, now, want[n])
		}
	}
	if resumed == 0 || strings.Contains(i.Stderr(), `"level":"error"`) {
		t.Errorf("%d new alerts, after:\n%s", resumed, i.Stderr())
	}
}

// TestWriteFixture takes the folder's rules.yaml, and replaces no file.
func TestWriteFixture(t *testing.T) {
	if *writeFixture == "" {
		t.Skip("no -write-fixture")
	}
	d, ticks := newDesk(t, 1), walk()
	rules, err := filepath.Abs(filepath.Join(*writeFixture, "rules.yaml"))
	check(t, err)
	replay := func() string {
		stdout, _, _ := testbed.Run(t, d.command("replay", "--topic", "ticks", "--rules", rules))
		return stdout
	}
	args := []string{"--rules", rules, "--from", "earliest", "--retention", "876000h", "--checkpoint-interval", "1h"}
	d.write(ticks[:checkpointed]...)
	d.run(args...).hasRead(checkpointed).stop()
	d.write(ticks[checkpointed:killed]...)
	i := d.run(args...)
	d.store(i.nats()).bodies(strings.Count(replay(), "\n"))
	i.Kill()
	d.write(ticks[killed:]...)

	var data bytes.Buffer
	archive := zip.NewWriter(&data)
	check(t, archive.AddFS(os.DirFS(filepath.Join(d.dir, "ctwatch-data"))))
	check(t, archive.Close())
	check(t, os.CopyFS(*writeFixture, fstest.MapFS{"data.zip": {Data: data.Bytes()}, "alerts.jsonl": {Data: []byte(replay())}}))
}
