package feed

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"unicode"
	"unicode/utf8"

	"ctwatch/internal/feed/rewrite"
	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// CheckSymbol says why b cannot be a symbol, or returns nil.
func CheckSymbol(b []byte) *tick.Reject {
	switch {
	case len(b) == 0:
		return tick.Rejectf(tick.NoSymbol, "no symbol")
	case len(b) > tick.MaxSymbol:
		return tick.Rejectf(tick.BadSymbol, "symbol %s is longer than the limit of %d bytes", text.Excerpt(b), tick.MaxSymbol)
	case !utf8.Valid(b):
		return tick.Rejectf(tick.BadSymbol, "symbol %s is not UTF-8 text", text.Excerpt(b))
	}
	return nil
}

// trimSymbol takes off padding, which would split one instrument in two.
func trimSymbol(b []byte) []byte {
	if len(b) > 0 && b[0]-'!' <= '~'-'!' && b[len(b)-1]-'!' <= '~'-'!' {
		return b
	}
	return bytes.TrimFunc(b, func(r rune) bool { return r == 0 || unicode.IsSpace(r) })
}

// plainKey returns the symbol of a key that is printable ASCII, as it stands or
// as a framed Avro string, and nil for any other key.
func plainKey(key []byte) []byte {
	if framed(key) {
		length, n := binary.Varint(key[frameSize:])
		if n <= 0 || length != int64(len(key)-frameSize-n) {
			return nil
		}
		key = key[frameSize+n:]
	}
	if len(key) == 0 || len(key) > tick.MaxSymbol || key[0] == '"' || key[0] == '{' {
		return nil
	}
	for _, c := range key {
		if c < ' ' || c > '~' {
			return nil
		}
	}
	if key[0] == ' ' || key[len(key)-1] == ' ' {
		return bytes.Trim(key, " ")
	}
	return key
}

// keyReader finds the symbol of a record whose value names none.
type keyReader struct {
	format    *Format
	doc       document
	topic     string
	frame     []byte // of the key in hand, if a header held it
	framedKey []byte
	rewritten []byte
}

// enframe makes a key whose frame came in a header look like any other framed key.
func (k *keyReader) enframe(frame, key []byte) []byte {
	if frame == nil || len(key) == 0 {
		return key
	}
	k.frame, k.framedKey = frame, append(append(k.framedKey[:0], make([]byte, frameSize)...), key...)
	return k.framedKey
}

// symbol returns the one that key holds, or else the format's. An error is an
// outage of the schema registry.
func (k *keyReader) symbol(ctx context.Context, key []byte) ([]byte, *tick.Reject, error) {
	symbol, err := k.unwrap(ctx, key)
	symbol = bytes.TrimFunc(symbol, func(r rune) bool { return unicode.Is(unicode.Zs, r) })
	reject, final := errors.AsType[*tick.Reject](err)
	switch {
	case err != nil && !final:
		return nil, nil, err
	case final:
	case len(key) == 0:
		reject = tick.Rejectf(tick.NoSymbol, "no symbol in the record, which has no key either; --symbol gives one")
	case len(symbol) == 0 || !utf8.Valid(symbol) || bytes.ContainsFunc(symbol, unicode.IsControl):
		reject = tick.Rejectf(tick.BadSymbol, "no symbol in the record, and its key %s is not one; --symbol gives one", text.Excerpt(key))
	default:
		if reject = CheckSymbol(symbol); reject == nil {
			return symbol, nil, nil
		}
	}
	if len(k.format.symbol) > 0 {
		return k.format.symbol, nil, nil
	}
	return nil, reject, nil
}

// unwrap takes off what a serializer may have put around a key: Confluent's
// framing, JSON or MessagePack, or a record with a symbol or a single field in it.
func (k *keyReader) unwrap(ctx context.Context, key []byte) (_ []byte, err error) {
	if symbol := plainKey(key); symbol != nil || len(key) > MaxRecord {
		return symbol, nil
	}
	if framed(key) {
		body := key[frameSize:]
		if k.format.schemas != nil {
			encoded := Encoded{key, k.frame, k.topic}
			if k.frame != nil {
				encoded.Bytes = body
			}
			k.rewritten, err = k.format.schemas.AppendKey(ctx, k.rewritten[:0], encoded)
			if err != nil {
				return nil, err
			}
			return k.fromJSON(k.rewritten), nil
		}
		if body[0] == '"' || body[0] == '{' {
			return k.fromJSON(body), nil
		}
	} else if len(key) > 0 && (key[0] == '"' || key[0] == '{') && k.doc.parse(key) == nil {
		return k.fromJSON(key), nil
	} else if len(key) > 0 && !utf8.RuneStart(key[0]) { // as MessagePack's short strings and maps start
		k.rewritten, _ = rewrite.MessagePack(k.rewritten[:0], key, MaxDepth)
		return k.fromJSON(k.rewritten), nil
	}
	return key, nil
}

func (k *keyReader) fromJSON(key []byte) []byte {
	if k.doc.parse(key) != nil {
		return nil
	}
	n := int32(0)
	if payload := k.doc.member(n, "payload"); payload != absent { // Kafka Connect's envelope
		n = payload
	}
	if symbol := k.doc.member(n, "symbol"); symbol != absent {
		n = symbol
	} else if k.doc.is(n, kindObject) && k.doc.nodes[n].next == n+3 {
		n += 2
	}
	if !k.doc.isText(n) {
		return nil
	}
	return trimSymbol(k.doc.text(n))
}
