package rewrite_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"strings"
	"testing"

	"ctwatch/internal/feed/rewrite"
)

// The first three are as Python's msgpack writes them.
var packed = map[string]string{
	"83a173a141a170cb406671999999999aa16e95ffcd012ccfffffffffffffffffc3c0": `{"s":"A","p":179.55,"n":[-1,300,18446744073709551615,true,null]}`,
	"82a174d7ff000001ec65e1e668a170ca43338ccd":                             `{"t":"2024-03-01T14:30:00.000000123Z","p":179.55}`,
	"8201c40372617702d5096162":                                             `{"1":"raw","2":"\xff"}`,

	"90":                           "[]",
	"81a170":                       "too few bytes",
	"ddffffffff":                   "too few bytes",
	"9001":                         "1 bytes are left over",
	"819001":                       "a key is a map or an array",
	"91c1":                         "0xc1",
	strings.Repeat("91", 9) + "01": "nested too deeply",
}

func TestMessagePack(t *testing.T) {
	for record, want := range packed {
		b, _ := hex.DecodeString(record)
		got, err := rewrite.MessagePack(nil, b, 8)
		if err != nil {
			got = []byte(err.Error())
		}
		if !rewrite.OpensMessagePack(b) || !strings.Contains(string(bytes.ReplaceAll(got, []byte{0xff}, []byte(`\xff`))), want) {
			t.Errorf("%s: got %s, want %s", record, got, want)
		}
	}
}

func FuzzMessagePack(f *testing.F) {
	for record := range packed {
		b, _ := hex.DecodeString(record)
		f.Add(b)
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if out, err := rewrite.MessagePack(nil, b, 64); err == nil && !json.Valid(out) {
			t.Fatalf("%x is rewritten as %s", b, out)
		}
	})
}
