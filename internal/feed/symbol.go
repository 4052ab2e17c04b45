package feed

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"unicode"
	"unicode/utf8"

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
	return key
}

// keyReader finds the symbol of a record whose value names none.
type keyReader struct {
	format    *Format
	doc       document
	rewritten []byte
}

// symbol returns the one that key holds, or else the format's. An error is an
// outage of the schema registry.
func (k *keyReader) symbol(ctx context.Context, key []byte) ([]byte, *tick.Reject, error) {
	symbol, err := k.unwrap(ctx, key)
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
// framing, JSON's quotes, or a record with a symbol or a single field in it.
func (k *keyReader) unwrap(ctx context.Context, key []byte) (_ []byte, err error) {
	if symbol := plainKey(key); symbol != nil || len(key) > MaxRecord {
		return symbol, nil
	}
	if framed(key) {
		body := key[frameSize:]
		if k.format.schemas != nil {
			if k.rewritten, err = k.format.schemas.AppendKey(ctx, k.rewritten[:0], key); err != nil {
				return nil, err
			}
			return k.fromJSON(k.rewritten), nil
		}
		if body[0] == '"' || body[0] == '{' {
			return k.fromJSON(body), nil
		}
	} else if len(key) > 0 && (key[0] == '"' || key[0] == '{') && k.doc.parse(key) == nil {
		return k.fromJSON(key), nil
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
	if !k.doc.is(n, kindString) && !k.doc.is(n, kindNumber) {
		return nil
	}
	return k.doc.text(n)
}
