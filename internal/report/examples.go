package report

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"

	"ctwatch/internal/alert"
	"ctwatch/internal/matchers"
	"ctwatch/internal/series"
)

const maxExamples = 6

// An example is an alert that may be drawn. Its window waits in the spool.
type example struct {
	moment
	id       alert.ID
	kind     matchers.Kind
	at       int
	time     int64
	price    float64 // of the tick that made the match known
	offset   int64
	points   int
	outcomes []outcome // by horizon, once measured
}

// examples keeps, of each kind, a rule's alerts with the lowest ids. An id is
// a hash, so the choice is random, yet the same in every replay, and it owes
// nothing to what the price did next.
type examples [matchers.NumKinds][]*example

func (e *examples) offer(a *alert.Alert, symbol *symbolLog, to *spool) {
	kept := e[a.Kind]
	i, _ := slices.BinarySearchFunc(kept, a.ID, func(e *example, id alert.ID) int { return bytes.Compare(e.id[:], id[:]) })
	if i == maxExamples {
		return
	}
	window, _ := binary.Append(nil, binary.LittleEndian, a.Points) // points have a fixed size
	e[a.Kind] = slices.Insert(kept[:min(len(kept), maxExamples-1)], i, &example{
		moment: moment{symbol, symbol.entries}, id: a.ID, kind: a.Kind, at: a.At, time: a.Time, price: a.TriggerPrice,
		offset: to.put(window), points: len(a.Points),
	})
}

// pick takes from the kinds in turn, so that each is shown.
func (e *examples) pick() (picked []*example) {
	for round := range maxExamples {
		for _, kept := range e {
			if round < len(kept) && len(picked) < maxExamples {
				picked = append(picked, kept[round])
			}
		}
	}
	slices.SortStableFunc(picked, func(a, b *example) int { return cmp.Compare(a.time, b.time) })
	return picked
}

func (e *example) window(from *spool) ([]series.Point, error) {
	points := make([]series.Point, e.points)
	data := make([]byte, binary.Size(points))
	if _, err := from.file.ReadAt(data, e.offset); err != nil {
		return nil, fmt.Errorf("reading the report's temporary file: %w", err)
	}
	_, err := binary.Decode(data, binary.LittleEndian, points)
	return points, err
}
