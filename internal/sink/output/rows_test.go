package output

import (
	"strings"
	"testing"
)

func TestWriteRows(t *testing.T) {
	rows := [][]any{{"a", 1e6, ""}, {"=long\x1b", 0.5, "x,y"}}
	for format, want := range map[Format]string{
		Table: "RULE       PER DAY  NOTE\na          1000000\n=long\\x1b  0.5      x,y\n",
		CSV:   "rule,per_day,note\na,1000000,\n'=long\\x1b,0.5,\"x,y\"\n",
		JSON:  `{"rule":"a","per_day":1000000,"note":""}` + "\n" + `{"rule":"=long\u001b","per_day":0.5,"note":"x,y"}` + "\n",
	} {
		var got strings.Builder
		if err := WriteRows(&got, format, []string{"rule", "per_day", "note"}, rows); err != nil || got.String() != want {
			t.Errorf("%s: got %q, %v; want %q", format, got.String(), err, want)
		}
	}
}
