package text

import (
	"encoding/json"
	"math"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	utf16 "golang.org/x/text/encoding/unicode"
)

func TestDecodeReadsWhatWindowsSaves(t *testing.T) {
	const clean = "desk: Zürich\nrules: []\n"
	crlf := strings.ReplaceAll(clean, "\n", "\r\n")
	forms := []string{clean, crlf, "\ufeff" + crlf, strings.ReplaceAll(clean, "\n", "\r")}
	for _, order := range []utf16.Endianness{utf16.LittleEndian, utf16.BigEndian} {
		for _, bom := range []utf16.BOMPolicy{utf16.UseBOM, utf16.IgnoreBOM} {
			form, _ := utf16.UTF16(order, bom).NewEncoder().String(crlf)
			forms = append(forms, form)
		}
	}
	for _, form := range forms {
		if got, err := Decode([]byte(form)); err != nil || string(got) != clean {
			t.Errorf("Decode(%q) = %q, %v", form, got, err)
		}
	}
	if _, err := Decode([]byte("a: 1\ndesk: Z\xfcrich\n")); err == nil || !strings.Contains(err.Error(), "line 2") {
		t.Errorf("a legacy code page gave %v", err)
	}
}

func TestSuggest(t *testing.T) {
	options := []string{"pattern", "errors", "tree", "cooldown"}
	for word, want := range map[string]string{"patern": "pattern", "tere": "tree", "Errors": "errors", "colour": ""} {
		if got := Suggest(word, options); !strings.Contains(got, want) || (want == "") != (got == "") {
			t.Errorf("Suggest(%q) = %q, want %q", word, got, want)
		}
	}
}

func FuzzText(f *testing.F) {
	for _, s := range []string{"BRK.B", "a\x1b[2J\u009b\u202e\"\\", "\xff\xfea\x00", "é\x7f"} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		if p := Printable(s); !utf8.ValidString(p) || strings.ContainsFunc(p, func(r rune) bool { return !unicode.IsGraphic(r) }) {
			t.Errorf("Printable(%q) = %q", s, p)
		}
		if d, err := Decode([]byte(s)); err == nil && !utf8.Valid(d) {
			t.Errorf("Decode(%q) = %q", s, d)
		}
		if !utf8.ValidString(s) {
			return
		}
		var back string
		encoded := AppendJSONString(nil, s)
		if err := json.Unmarshal(encoded, &back); err != nil || back != s || strings.ContainsFunc(string(encoded), unicode.IsControl) {
			t.Errorf("%q became %s, then %q, %v", s, encoded, back, err)
		}
	})
}

func FuzzNumbersAndTimes(f *testing.F) {
	for i, x := range []float64{0, math.Copysign(0, -1), 179.55, -37.63, 1e-7, 1.305e-5, 1e21, 0.1 + 0.2, 61210.5, 1e15} {
		f.Add(x, int64(i-2)*170930340012300000)
	}
	f.Fuzz(func(t *testing.T, x float64, ns int64) {
		for _, x := range []float64{x, float64(ns%1e16) / 1e6, float64(ns%1e7) / 100, float64(ns%1e16) / 1e9, float64(ns%1e4) / 1e9} {
			if want, err := json.Marshal(x); err == nil && string(AppendNumber(nil, x)) != string(want) {
				t.Errorf("AppendNumber = %s, want %s", AppendNumber(nil, x), want)
			}
		}
		if got, want := string(AppendTime(nil, ns)), time.Unix(0, ns).UTC().Format(time.RFC3339Nano); got != want {
			t.Errorf("AppendTime = %s, want %s", got, want)
		}
	})
}

func BenchmarkAppend(b *testing.B) {
	const ns = 1709303400123450000
	for name, add := range map[string]func(dst []byte, i int64) []byte{
		"number/own":     func(dst []byte, i int64) []byte { return AppendNumber(dst, float64(6e6+i%1e5)/100) },
		"number/strconv": func(dst []byte, i int64) []byte { return strconv.AppendFloat(dst, float64(6e6+i%1e5)/100, 'f', -1, 64) },
		"time/own":       func(dst []byte, i int64) []byte { return AppendTime(dst, ns+i*1000) },
		"time/time": func(dst []byte, i int64) []byte {
			return time.Unix(0, ns+i*1000).UTC().AppendFormat(dst, time.RFC3339Nano)
		},
	} {
		b.Run(name, func(b *testing.B) {
			dst := make([]byte, 0, 64)
			for i := int64(0); b.Loop(); i++ {
				add(dst, i)
			}
		})
	}
}
