package tick

import (
	"encoding/binary"
	"encoding/hex"

	"github.com/cespare/xxhash/v2"

	"ctwatch/internal/text"
)

// AppendJSON appends the tick in its canonical form. One that is no Trade has no
// price there, so that no reader can take it for one.
func (t *Tick) AppendJSON(dst []byte) []byte {
	if t.Kind == Heartbeat {
		return append(text.AppendTime(append(dst, `{"kind":"heartbeat","time":"`...), t.Time), `"}`...)
	}
	dst = text.AppendJSONString(append(dst, `{"symbol":`...), t.Symbol)
	dst = text.AppendTime(append(dst, `,"time":"`...), t.Time)
	if t.Kind == VolumeOnly {
		dst = append(dst, `","kind":"volume"`...)
	} else {
		dst = text.AppendNumber(append(dst, `","price":`...), t.Price)
	}
	dst = text.AppendNumber(append(dst, `,"size":`...), t.Size)
	if t.Form == Bar && t.Kind == Trade {
		dst = text.AppendNumber(append(dst, `,"open":`...), t.Open)
		dst = text.AppendNumber(append(dst, `,"high":`...), t.High)
		dst = text.AppendNumber(append(dst, `,"low":`...), t.Low)
	}
	if t.ID != 0 {
		var id [8]byte
		binary.BigEndian.PutUint64(id[:], t.ID)
		dst = append(hex.AppendEncode(append(dst, `,"id":"#`...), id[:]), '"')
	}
	return append(dst, '}')
}

// HashID turns the text of a trade's id into Tick.ID. Checkpoints store the
// result, so it must never change. An id as AppendJSON writes it is itself.
func HashID(id []byte) uint64 {
	var hash [8]byte
	if len(id) == 1+2*len(hash) && id[0] == '#' {
		if _, err := hex.Decode(hash[:], id[1:]); err == nil {
			return binary.BigEndian.Uint64(hash[:])
		}
	}
	return max(xxhash.Sum64(id), 1)
}
