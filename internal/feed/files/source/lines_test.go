package source

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
)

// FuzzLines checks that no size of read or chunk changes the lines or their numbers.
func FuzzLines(f *testing.F) {
	f.Add("a\r\nb\rc\n\r\r\nd", uint8(2), true)
	f.Add("first\r\nsecond\r\n", uint8(5), false)
	f.Fuzz(func(t *testing.T, text string, size uint8, slow bool) {
		var r io.Reader = strings.NewReader(text)
		if slow {
			r = iotest.OneByteReader(r)
		}
		lines := NewLines(r)
		lines.Eager = slow
		var got []byte
		for {
			chunk, first, err := lines.Read(make([]byte, size))
			if errors.Is(err, io.EOF) {
				break
			}
			if err != nil || first != int64(bytes.Count(got, []byte("\n"))+1) || len(got) > 0 && got[len(got)-1] != '\n' {
				t.Fatalf("after %q came line %d, %v", got, first, err)
			}
			got = append(got, bytes.ReplaceAll(chunk, []byte("\r\n"), []byte("\n"))...)
		}
		if want := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text); string(got) != want {
			t.Fatalf("got %q, want %q", got, want)
		}
	})
}

func TestALineCutShortByAFailureIsDropped(t *testing.T) {
	lines := NewLines(io.MultiReader(strings.NewReader("1,179.55\n2,17"), iotest.ErrReader(io.ErrClosedPipe)))
	if chunk, _, err := lines.Read(nil); err != nil || string(chunk) != "1,179.55\n" {
		t.Fatalf("got %q, %v", chunk, err)
	}
	if chunk, _, err := lines.Read(nil); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("then got %q, %v", chunk, err)
	}
}
