// Package checkpoint keeps each partition's state and progress in JetStream.
//
// They live in a stream of their own. A partition has a head, which names its
// owner and its two latest checkpoints and changes only by compare-and-set, and
// the chunks of those checkpoints' state, written under a fresh name before the
// head points at them. A crash between the two leaves chunks that a later
// checkpoint sweeps away.
package checkpoint

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/sink"
	"ctwatch/internal/stream"
)

// Errors that name what is wrong with stored data.
var (
	ErrDamaged = errors.New("the checkpoint is damaged")
	ErrNewer   = errors.New("the checkpoint was written by a newer ctwatch")
)

// A head is magic, version, JSON and a CRC-32C of all three. That frame stays
// the same in every version, so that damage is never mistaken for a newer one.
const (
	magic   = "CTWH"
	version = 1
	// maxState bounds the state of one partition.
	maxState = 1<<31 - 1
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Progress says how far a partition had got.
type Progress struct {
	TopicID   string      `json:"topic_id"` // empty where the broker gives none
	Epoch     uint64      `json:"epoch"`
	Next      int64       `json:"next"`      // the first offset that the state has not seen
	Published alert.Place `json:"published"` // alerts up to here are stored; may lie past Next
	// LeaderEpochs are Kafka's, of the records before Next. They may be unknown.
	LeaderEpochs []stream.EpochStart `json:"leader_epochs,omitempty"`
	// Final says that its owner published nothing after this checkpoint.
	Final bool `json:"final,omitempty"`
	// Keyless holds a few symbols that came lately in records without a key, for
	// the owners of other partitions to look for among theirs.
	Keyless []string `json:"keyless,omitempty"`
	// Partitions is how many the topic had when this one was first read. Any
	// beyond those were added under the group's watch.
	Partitions int `json:"partitions"`
	// Stream is what was known of the stream of alerts. It may be nil.
	Stream *sink.Extent `json:"stream,omitempty"`
	Setup
	// Warming has a bit for each rule, in order of name, that has yet to be warmed up.
	Warming []byte `json:"warming,omitempty"`
}

// Setup holds digests of what decides an instance's alerts. They may be empty.
type Setup struct {
	Rules    string `json:"rules,omitempty"`
	Settings string `json:"settings,omitempty"`
}

// Checkpoint is a Progress and where to find the state that goes with it.
type Checkpoint struct {
	Progress
	Saved    time.Time `json:"saved"`
	Name     string    `json:"name"`
	Size     int       `json:"size"` // 0 for a start with no state yet
	Sum      uint32    `json:"sum"`
	Sequence uint64    `json:"sequence"` // of the first chunk, if there is one
	// KeepUntil is set on a checkpoint that was set aside.
	KeepUntil time.Time `json:"keep_until,omitzero"`
}

// Head is the record of one partition.
type Head struct {
	Topic       string       `json:"topic"`
	Partition   int          `json:"partition"`
	Group       string       `json:"group"`
	Owner       string       `json:"owner"`       // new with every claim
	Checkpoints []Checkpoint `json:"checkpoints"` // newest first
	// Aside holds the last checkpoints of owners that had another Setup, newest
	// first, in case they come back.
	Aside []Checkpoint `json:"aside,omitempty"`
}

func (h *Head) all() []Checkpoint { return slices.Concat(h.Checkpoints, h.Aside) }

func (h *Head) encode() ([]byte, error) {
	body, err := json.Marshal(h)
	if err != nil {
		return nil, err
	}
	return seal(version, body), nil
}

func seal(version uint16, body []byte) []byte {
	data := append(binary.BigEndian.AppendUint16([]byte(magic), version), body...)
	return binary.BigEndian.AppendUint32(data, crc32.Checksum(data, castagnoli))
}

func decodeHead(data []byte) (Head, error) {
	const start = len(magic) + 2
	end := len(data) - crc32.Size
	if end < start || string(data[:len(magic)]) != magic || binary.BigEndian.Uint32(data[end:]) != crc32.Checksum(data[:end], castagnoli) {
		return Head{}, fmt.Errorf("%w: its head fails the checksum", ErrDamaged)
	}
	if v := binary.BigEndian.Uint16(data[len(magic):]); v > version {
		return Head{}, fmt.Errorf("%w: it has version %d, and this one reads up to %d", ErrNewer, v, version)
	}
	var h Head
	if err := json.Unmarshal(data[start:end], &h); err != nil {
		return Head{}, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	for _, c := range h.all() {
		if c.Next < 0 || c.Size < 0 || c.Size > maxState || len(c.Name) > 64 || sink.Escape(c.Name) != c.Name {
			return Head{}, fmt.Errorf("%w: its head is out of range", ErrDamaged)
		}
	}
	return h, nil
}
