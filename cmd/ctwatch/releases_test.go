package main

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cespare/xxhash/v2"
)

// A checkout may have no history to build a release from, so what each release
// read is recorded in testdata/releases, whose README says how.
var recordRelease = flag.String("record-release", "", "`NAME=BINARY` of a release, whose readings of new inputs are added to testdata/releases")

// corrected lists, for each release, the wrong results that it gave without an
// error: the inputs by their names or kinds, under the fault that they share.
var corrected = map[string]map[string]string{
	"0f9b317": {
		"times were misread":                 "time-in-four-columns.txt daily-taq.txt daily-taq-no-date.txt ms-since-midnight.csv excel-rounded-epoch.csv dst-repeat.jsonl",
		"numbers were misread":               "long-number.jsonl except-zero-as-float.jsonl",
		"symbols ran together or were false": "bhavcopy-series.csv option-strikes.csv null-symbol.jsonl share-and-bond coin-on-two-venues strikes",
		"quotes and orders were trades":      "bloomberg-ticks.csv quotes-among-trades quotes-before-trades cancellations",
		"sale conditions were not followed":  "polygon-conditions.jsonl polygon-contingent.jsonl polygon-flat-conditions.csv polygon-flat-venues.csv",
		"a 0 for none was a price":           "quote-one-sided.jsonl all-zero-bars.csv days-of-zeros",
		"rows or sizes were lost":            "gains-a-column.csv bhavcopy-day-1.csv",
	},
	"7f70440": {
		"trades were dropped for their type": "type-block-trade.csv type-mixed-words.csv type-of-security.csv sides kinds-of-trade kinds-of-security notes-on-bars",
		"one stock was split up": "series-move.csv us-venue-names.csv polygon-flat-venues.csv " +
			"series-move series-move-and-back series-move-in-trades listing-move venues-of-one-stock venues-in-europe",
		"quotes in JSON were trades":        "quotes-before-trades",
		"sale conditions were not followed": "polygon-flat-conditions.csv",
		"a lone odd lot gave no price":      "finnhub.jsonl",
		"a 0 for none was a price":          "all-zero-bars.csv halted-bars.csv days-of-zeros",
		"rows were lost":                    "gains-a-column.csv",
	},
}

// releaseInput is a call of "ctwatch ticks".
type releaseInput struct {
	name, kind string
	args       []string
	want       string // the digest of the right reading, for a generated table
}

const refused = "refused"

// TestReadsAsTheReleasesDid holds the reader to its promise: whatever a release
// read without an error gives the same ticks today, unless it is listed as corrected.
func TestReadsAsTheReleasesDid(t *testing.T) {
	t.Chdir("testdata/cases")
	inputs := slices.Concat(fixtureInputs(t), generatedInputs(t))
	if release, binary, ok := strings.Cut(*recordRelease, "="); ok {
		record(t, release, binary, inputs)
		return
	}
	today := map[string]string{}
	for _, in := range inputs {
		var stdout, stderr bytes.Buffer
		today[in.name] = refused
		if execute(t.Context(), in.args, strings.NewReader(""), &stdout, &stderr) == 0 {
			today[in.name] = digestOfOutput(t, stdout.Bytes())
		}
		if in.want != "" && today[in.name] != in.want {
			t.Errorf("%s gives %s, but holds %s:\n%s", in.name, today[in.name], in.want, &stderr)
		}
	}
	for release, faults := range corrected {
		then, listed, differing := recordedReadings(t, release), strings.Fields(strings.Join(slices.Collect(maps.Values(faults)), " ")), map[string]bool{}
		for _, in := range inputs {
			switch reading := then[in.name]; {
			case reading == "":
				t.Errorf("what %s reads in %s is not recorded; see testdata/releases/README.md", release, in.name)
			case reading == refused || reading == today[in.name]:
			case slices.Contains(listed, in.kind):
				differing[in.kind] = true
			default:
				t.Errorf("%s gave %s for %s, and today it is %s", release, reading, in.name, today[in.name])
			}
		}
		for _, kind := range listed {
			if !differing[kind] {
				t.Errorf("%s is listed as corrected, but reads as in %s", kind, release)
			}
		}
	}
}

// fixtureInputs are the cases that are files, and the samples of the presets.
func fixtureInputs(t *testing.T) (inputs []releaseInput) {
	for _, field := range caseRows(t) {
		if file := field[0]; filepath.Ext(file) != ".hex" {
			inputs = append(inputs, releaseInput{name: file, kind: file, args: append([]string{"ticks", file}, strings.Fields(field[1])...)})
		}
	}
	samples, _ := filepath.Glob("../../../../internal/feed/testdata/*.jsonl")
	if samples == nil {
		t.Fatal("the presets have no samples")
	}
	for _, path := range samples {
		name := filepath.Base(path)
		inputs = append(inputs, releaseInput{name: name, kind: name, args: []string{"ticks", path, "--feed", strings.TrimSuffix(name, ".jsonl")}})
	}
	return inputs
}

// generatedInputs are named by their content, so that no record passes for another table's.
func generatedInputs(t *testing.T) (inputs []releaseInput) {
	const spellings = 12
	folder := t.TempDir()
	for _, kind := range tableKinds {
		random := rand.New(rand.NewPCG(xxhash.Sum64String(kind.name), 1))
		for range spellings {
			content, ticks := kind.generate(random)
			name := fmt.Sprintf("%s-%.4x", kind.name, sha256.Sum256([]byte(content)))
			path := filepath.Join(folder, name)
			if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
				t.Fatal(err)
			}
			inputs = append(inputs, releaseInput{name, kind.name, []string{"ticks", path, "--date-order", "mdy"}, digestOf(ticks)})
		}
	}
	return inputs
}

// digestOf gives the number of some ticks, and a hash of them in their order.
func digestOf(ticks []string) string {
	return fmt.Sprintf("%d:%.6x", len(ticks), sha256.Sum256([]byte(strings.Join(ticks, "\n"))))
}

// digestOfOutput leaves out the open, high and low, which no release printed.
func digestOfOutput(t *testing.T, output []byte) string {
	var ticks []string
	for line := range bytes.Lines(output) {
		var printed printedTick
		if err := json.Unmarshal(line, &printed); err != nil {
			t.Fatalf("%s: %v", line, err)
		}
		ticks = append(ticks, fmt.Sprintf("%s %s %s %s", printed.Symbol, printed.Time, printed.Price, printed.Size))
	}
	return digestOf(ticks)
}

func recordPath(release string) string { return "../releases/" + release + ".tsv" }

// recordedReadings returns a release's reading of each input.
func recordedReadings(t *testing.T, release string) map[string]string {
	content, err := os.ReadFile(recordPath(release))
	if err != nil && *recordRelease == "" {
		t.Fatal(err)
	}
	readings := map[string]string{}
	for pair := range slices.Chunk(strings.Fields(string(content)), 2) {
		readings[pair[0]] = pair[1]
	}
	return readings
}

// record never changes a reading that is there.
func record(t *testing.T, release, binary string, inputs []releaseInput) {
	then := recordedReadings(t, release)
	var content strings.Builder
	for _, in := range inputs {
		reading := refused
		output, err := exec.CommandContext(t.Context(), binary, in.args...).Output()
		if _, exited := errors.AsType[*exec.ExitError](err); err == nil {
			reading = digestOfOutput(t, output)
		} else if !exited {
			t.Fatal(err)
		}
		fmt.Fprintf(&content, "%s\t%s\n", in.name, cmp.Or(then[in.name], reading))
	}
	if err := os.WriteFile(recordPath(release), []byte(content.String()), 0o600); err != nil {
		t.Fatal(err)
	}
}
