package table

import (
	"bytes"
	"fmt"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/unicode/norm"

	"ctwatch/internal/feed"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// symbols brings symbols into UTF-8, in composed form, so that one spelled in
// two ways is still one symbol.
type symbols struct {
	page    encoding.Encoding // nil if not known
	guessed bool
	known   map[string][]byte // those beyond ASCII, which are slow to convert
}

func (s *symbols) read(cell []byte) ([]byte, error) {
	plain := len(cell) > 0 && len(cell) <= tick.MaxSymbol
	for _, b := range cell {
		plain = plain && b-' ' < 0x7f-' ' && b != '"'
	}
	if plain {
		return cell, nil
	}
	if symbol, ok := s.known[string(cell)]; ok {
		return symbol, nil
	}
	if s.page == nil && !utf8.Valid(cell) {
		if !looksWestern(cell) {
			return nil, fmt.Errorf("the symbol %s is not UTF-8; name the file's code page with --encoding, such as windows-1251, gbk or shift_jis",
				text.Excerpt(cell))
		}
		s.guessed = true
	}
	symbol := norm.NFC.Bytes(bytes.ReplaceAll([]byte(decode(cell, s.page)), []byte(`""`), []byte(`"`)))
	if reject := feed.CheckSymbol(symbol); reject != nil {
		return nil, reject
	}
	const most = 4096
	if s.known == nil || len(s.known) == most {
		s.known = map[string][]byte{}
	}
	s.known[string(cell)] = symbol
	return symbol, nil
}

// looksWestern reports whether the bytes beyond ASCII stand as accents do:
// among plain letters, and hardly ever side by side.
func looksWestern(s []byte) bool {
	high, run := 0, 0
	for _, b := range s {
		if b < utf8.RuneSelf {
			run = 0
		} else if high, run = high+1, run+1; run > 2 {
			return false
		}
	}
	return 2*high < len(s)
}

// isNoSymbol is spelling.IsMissing for symbols, among which NA and NAN are real.
func isNoSymbol(cell []byte) bool {
	switch string(cell) {
	case "", "null", "NULL", "None", "nan", "NaN", "N/A", "n/a", "#N/A", "<NA>", `\N`, "-":
		return true
	}
	return false
}
