package sink

import (
	"encoding/hex"
	"strconv"
	"sync"

	"ctwatch/internal/alert"
)

// message is an alert as it is sent.
type message struct {
	subject, id, position, leaderEpoch string
	json                               []byte
}

// encoder holds the messages of one write. It is reused, so that an alert costs
// one allocation: the text that its strings share.
type encoder struct {
	messages   []message
	json, text []byte
}

var encoders = sync.Pool{New: func() any { return new(encoder) }}

// encode returns as many of p's alerts as one write may hold, and at most n.
// They are valid until the next call.
func (e *encoder) encode(p *Publisher, alerts []alert.Alert, n int) ([]message, error) {
	e.messages, e.json = e.messages[:0], e.json[:0]
	limit := p.stream.maxMessage()
	for i := 0; i < min(n, len(alerts)) && len(e.json) < maxWriteBytes; i++ {
		m := e.message(p, &alerts[i])
		if size := len(m.json) + len(m.position) + len(p.filter) + headerRoom; size <= limit || limit == 0 {
			e.messages = append(e.messages, m)
		} else if i == 0 {
			return nil, &TooLargeError{alerts[i].Rule, size, limit}
		} else {
			break
		}
	}
	return e.messages, nil
}

func (e *encoder) message(p *Publisher, a *alert.Alert) message {
	b := append(append(e.text[:0], p.prefix...), Escape(a.Rule)...)
	b = append(append(b, '.'), Escape(a.Symbol)...)
	id := len(b)
	b = hex.AppendEncode(b, a.ID[:])
	position := len(b)
	b = Mark{p.mark.Epoch, a.Place()}.appendHeader(b)
	epoch := len(b)
	if p.LeaderEpoch != nil {
		b = strconv.AppendInt(b, int64(p.LeaderEpoch(a.Position.Offset)), 10)
	}
	text, start := string(b), len(e.json)
	e.text, e.json = b, a.AppendJSON(e.json)
	return message{text[:id], text[id:position], text[position:epoch], text[epoch:], e.json[start:]}
}
