package schema

import (
	"encoding/binary"
	"fmt"

	"ctwatch/internal/feed"
	"ctwatch/internal/tick"
)

// Confluent's frame opens with a zero and a schema's number, or, in a record's
// header, with a one and its GUID. For Protobuf, the indexes of the message's type follow.
const (
	numberFrame = 1 + 4
	guidFrame   = 1 + 16
)

// schemaID is the opening of a frame, padded with zeros.
type schemaID [guidFrame]byte

var (
	errUnframed  = tick.Rejectf(tick.Malformed, "the record lacks Confluent's framing")
	errBadHeader = tick.Rejectf(tick.Malformed, "the record's header holds no schema id")
)

func (id schemaID) isGUID() bool { return id[0] == 1 }

func (id schemaID) String() string {
	if id.isGUID() {
		return fmt.Sprintf("%x-%x-%x-%x-%x", id[1:5], id[5:7], id[7:9], id[9:11], id[11:])
	}
	return fmt.Sprint(binary.BigEndian.Uint32(id[1:]))
}

// framed is a record, taken apart.
type framed struct {
	id       schemaID
	body     []byte
	inHeader bool   // the frame came in a header, so the body is the message alone
	indexes  []byte // what follows the id in that header
}

func cutFrame(e feed.Encoded) (f framed, ok bool) {
	b, size := e.Bytes, numberFrame
	if e.Frame != nil {
		b = e.Frame
	}
	if e.Frame != nil && len(b) > 0 && b[0] == 1 {
		size = guidFrame
	}
	if len(b) < size || b[0] != 0 && size == numberFrame {
		return f, false
	}
	copy(f.id[:], b[:size])
	f.body = b[size:]
	if e.Frame != nil {
		f.body, f.inHeader, f.indexes = e.Bytes, true, b[size:]
	}
	return f, true
}

// rewriter appends a record as JSON, or returns a *tick.Reject. It appends
// nothing for a record of another type than the one asked for.
type rewriter func(dst []byte, record framed) ([]byte, error)
