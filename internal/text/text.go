// Package text reads text as people save it and writes it so that it stays
// text: in JSON, on terminals and in messages.
package text

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	utf16 "golang.org/x/text/encoding/unicode"
)

// ReadFile reads a rule or settings file of at most limit bytes and decodes it.
func ReadFile(path string, limit int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, limit+1))
	if err != nil {
		return nil, err
	}
	if int64(len(data)) > limit {
		return nil, fmt.Errorf("%s: larger than the limit of %d bytes", path, limit)
	}
	if data, err = Decode(data); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return data, nil
}

// Decode turns UTF-8 or UTF-16, with or without a byte-order mark and with any
// line end, into UTF-8 with "\n". A legacy code page is refused: nothing in
// the file says which one it is.
func Decode(data []byte) ([]byte, error) {
	if order, ok := UTF16Order(data); ok {
		if len(data)%2 != 0 {
			return nil, errors.New("the UTF-16 text is cut short")
		}
		var err error
		if data, err = utf16.UTF16(order, utf16.UseBOM).NewDecoder().Bytes(data); err != nil {
			return nil, fmt.Errorf("reading UTF-16: %w", err)
		}
	}
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	data = bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n"))
	data = bytes.ReplaceAll(data, []byte("\r"), []byte("\n"))
	number := 0
	for line := range bytes.Lines(data) {
		if number++; !utf8.Valid(line) {
			return nil, fmt.Errorf("line %d is neither UTF-8 nor UTF-16; save the file as UTF-8", number)
		}
	}
	return data, nil
}

// UTF16Order reports whether text that starts with head is UTF-16, by its
// byte-order mark or by the zero byte of a first character in ASCII.
func UTF16Order(head []byte) (utf16.Endianness, bool) {
	switch {
	case len(head) < 2:
		return utf16.LittleEndian, false
	case head[0] == 0xfe && head[1] == 0xff, head[0] == 0 && head[1] != 0:
		return utf16.BigEndian, true
	}
	return utf16.LittleEndian, head[0] == 0xff && head[1] == 0xfe || head[0] != 0 && head[1] == 0
}

// Printable escapes whatever a terminal would act on instead of showing:
// control characters, direction overrides and invalid UTF-8.
func Printable(s string) string {
	var b strings.Builder
	for len(s) > 0 {
		r, n := utf8.DecodeRuneInString(s)
		if unicode.IsGraphic(r) && (r != utf8.RuneError || n > 1) {
			b.WriteString(s[:n])
		} else {
			quoted := strconv.Quote(s[:n])
			b.WriteString(quoted[1 : len(quoted)-1])
		}
		s = s[n:]
	}
	return b.String()
}

// Excerpt quotes the start of a user's value for a message.
func Excerpt[S string | []byte](s S) string {
	const most = 60
	if len(s) <= most {
		return strconv.Quote(string(s))
	}
	return strconv.Quote(strings.ToValidUTF8(string(s[:most]), "")) + "…"
}
