package main

import (
	"bytes"
	"encoding/json"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// caseWords is what standard error must say of a case, beyond its row of
// expected.tsv. Every case that is refused or judged by its words has an entry.
var caseWords = map[string][]string{
	"daily-taq-no-date.txt":     {"no plausible time", "--date"},
	"ms-since-midnight.csv":     {"no plausible time", "--date", "--time-unit"},
	"excel-rounded-epoch.csv":   {"rounded to 6 digits"},
	"bhavcopy-series.csv":       {`size = "TTL_TRD_QNTY"`},
	"split.csv":                 {`price = "Close"`, "reveals a split: split moves by -49% at 2024-03-06", "adjusted close moves by +2%"},
	"large-dividend.csv":        {"reveals a large dividend: large-dividend moves by -17% at 2024-03-06"},
	"ninjatrader-ticks.txt":     {"--columns time,price,_,_,size\n"},
	"interleaved-step-back.csv": {"time steps back at 2 ticks, first at line 6"},
	"null-symbol.jsonl":         {"4 ticks", "1 row for no_symbol, first at line 3"},

	"plain.csv": {"settings-nbsp.yaml:1:9", "non-breaking space"},

	"polygon-conditions.jsonl":     {"10 volume-only prints"},
	"resent-after-reconnect.jsonl": {"dropped 6 late ticks", "dropped 2 re-sent trades"},
	"two-venues.jsonl":             {`exchange "COINBASE" and "KRAKEN"`, "symbol: [exchange, symbol]"},
	"long-number.jsonl":            {"up to 800 bytes"},
	"proto-other-message.hex":      {"1 other record ignored"},
	"debezium-variable-scale.hex":  {"0 records skipped"},
	"registry-context.hex":         {"0 records skipped"},
}

// TestCases runs "ctwatch ticks" on inputs that are easily misread. The outcome
// of a row is read, refuse, either of those, or words: whichever, as long as
// the right thing is said.
func TestCases(t *testing.T) {
	t.Chdir("testdata/cases")
	for _, field := range caseRows(t) {
		file, flags, outcome, want := field[0], strings.Fields(field[1]), field[2], field[3:9]
		t.Run(file, func(t *testing.T) {
			args := caseArgs(t, file, flags)
			got := runTicks(t, args...)
			if (outcome == "refuse" || outcome == "words") && caseWords[file] == nil {
				t.Fatal("caseWords does not say what to look for")
			}
			for _, words := range caseWords[file] {
				if !strings.Contains(got.stderr, words) {
					t.Errorf("standard error lacks %q:\n%s", words, got.stderr)
				}
			}
			switch {
			case outcome == "refuse":
				if got.code == 0 || got.ticks != nil {
					t.Errorf("exit code %d after %d ticks", got.code, len(got.ticks))
				}
			case outcome == "either" && got.code != 0:
				for _, proposal := range proposedColumns.FindAllString(got.stderr, -1) {
					runTicks(t, slices.Concat(args, strings.Fields(proposal))...).want(t, want)
				}
			case file == "two-venues.jsonl": // its mapping is the fault
				runTicks(t, "ticks", file, "--feed", "cryptofeed").want(t, want)
			case want[0] != "":
				got.want(t, want)
			}
		})
	}
}

// caseRows returns the fields of each row of expected.tsv, in the current folder.
func caseRows(t *testing.T) (rows [][]string) {
	expected, err := os.ReadFile("expected.tsv")
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range strings.Split(strings.TrimSpace(string(expected)), "\n")[1:] {
		rows = append(rows, strings.Split(line, "\t"))
	}
	return rows
}

var proposedColumns = regexp.MustCompile(`--columns [a-z_]+(,[a-z_]+)+`)

type printedTick struct {
	Symbol, Time string
	Price, Size  json.Number
}

// ticksRun is what a call of "ctwatch ticks" gave.
type ticksRun struct {
	code   int
	ticks  []printedTick
	stderr string
}

func runTicks(t *testing.T, args ...string) (run ticksRun) {
	t.Helper()
	var stdout, stderr bytes.Buffer
	run.code = execute(t.Context(), args, strings.NewReader(""), &stdout, &stderr)
	run.stderr = stderr.String()
	for line := range bytes.Lines(stdout.Bytes()) {
		var printed printedTick
		if err := json.Unmarshal(line, &printed); err != nil {
			t.Fatalf("%s: %v", line, err)
		}
		run.ticks = append(run.ticks, printed)
	}
	return run
}

// want checks those of a row's ticks, symbols, and first and last time and price that it gives.
func (run ticksRun) want(t *testing.T, want []string) {
	t.Helper()
	if run.code != 0 || run.ticks == nil {
		t.Fatalf("exit code %d after %d ticks:\n%s", run.code, len(run.ticks), run.stderr)
	}
	symbols := map[string]bool{}
	for _, printed := range run.ticks {
		symbols[printed.Symbol] = true
	}
	first, last := run.ticks[0], run.ticks[len(run.ticks)-1]
	got := []string{strconv.Itoa(len(run.ticks)), strconv.Itoa(len(symbols)), first.Time, first.Price.String(), last.Time, last.Price.String()}
	if !slices.EqualFunc(got, want, func(got, want string) bool { return want == "" || got == want }) {
		t.Errorf("got %q, want %q:\n%s", got, want, run.stderr)
	}
}
