// Package tick holds what every input is reduced to: a price at a time, and
// the place in the input where it stood.
package tick

import (
	"context"
	"strconv"
)

// MaxSymbol is the longest symbol, in bytes. Percent-escaped, it still fits a
// NATS subject beside the longest topic and rule names.
const MaxSymbol = 128

// Tick is one observed price.
type Tick struct {
	// Symbol is valid UTF-8. It points into its reader's buffer, so it must be
	// copied to outlive the next read.
	Symbol []byte
	Time   int64   // nanoseconds since the epoch
	Price  float64 // finite; zero and negative prices are real
	Size   float64 // finite and not negative; 0 where the input gives none
	ID     uint64  // a hash of the vendor's id for the trade; 0 where there is none
	Kind   Kind
	Form   Form
	// Open, High and Low belong to a Bar, whose close is Price. They are finite,
	// and Low and High enclose the other two. An Extreme keeps in Open the price
	// at which trading goes on, which is its bar's close.
	Open, High, Low float64
}

// Form says what the price of a Trade stands for.
type Form uint8

// The forms.
const (
	Single Form = iota // one trade or quote
	Bar                // the close of a whole bar
	// Extreme is the high or low of a bar that --ohlc has taken apart. Nobody
	// knew it for that until the bar had closed, so nobody could trade at it.
	Extreme
	// OddLot is a VolumeOnly print that keeps its Price until SettleOddLot has seen it.
	OddLot
)

// Kind says how much of a tick counts.
type Kind uint8

// Only a Trade has a price.
const (
	Trade Kind = iota
	// VolumeOnly is a print that must not move the price, though its size counts.
	VolumeOnly
	// Heartbeat has only a time, which moves the log's clock and so closes bars
	// that have a grace. Its symbol means nothing.
	Heartbeat
)

// Source is one ordered log of ticks: a Kafka partition or a file.
type Source struct {
	Topic     string
	Partition int
	File      string // set instead of Topic for a file
}

// String names the source in messages.
func (s Source) String() string {
	if s.Topic == "" {
		return s.File
	}
	return s.Topic + "/" + strconv.Itoa(s.Partition)
}

// Position says where a tick stood in its input.
type Position struct {
	Source *Source
	Offset int64 // the record's offset, or a file's line or row, from 1
	Index  int   // which of the record's ticks, from 0
	Logged int64 // the record's timestamp in nanoseconds; 0 in a file
}

// Batch is a run of ticks in the order in which they count. At[i] is the
// position of Ticks[i].
type Batch struct {
	Ticks []Tick
	At    []Position
}

// Trades counts the ticks that have a price.
func (b *Batch) Trades() (n uint64) {
	for i := range b.Ticks {
		if b.Ticks[i].Kind == Trade {
			n++
		}
	}
	return n
}

// Reader is a finite input: files, or a period of a topic.
type Reader interface {
	// Next returns at least one tick, or io.EOF after the last. The batch is
	// valid until the next call.
	Next(ctx context.Context) (*Batch, error)
	Close() error
}
