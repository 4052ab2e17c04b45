package sink

import (
	"context"
	"fmt"
	"maps"
	"strconv"
	"sync/atomic"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// A feed that is misread rejects every record, so dead letters are bounded in
// size, each and together.
const (
	maxLetter      = 64 << 10
	maxLetterField = 1 << 10
	maxLetterBytes = 256 << 20
)

// Letter is a rejected record. Its message has the record's value as its body,
// and the rest in headers.
type Letter struct{ message *nats.Msg }

// DeadLetters is a stream of rejected records, on Prefix.<source>.<cause>.
type DeadLetters struct {
	conn    *Conn
	names   Names
	storage Storage

	maxMsgSize atomic.Int32 // the stream's
}

// DeadLetterNames returns the names for the dead letters that go with a stream
// of alerts. It refuses a prefix that would mix the two.
func DeadLetterNames(alerts Names, prefix string) (Names, error) {
	names := Names{alerts.Stream + "_REJECTS", prefix}
	if overlap(prefix, alerts.Prefix) {
		return names, fmt.Errorf("dead letters under %s would overlap the alerts under %s", text.Excerpt(prefix), alerts.Prefix)
	}
	return names, names.Validate()
}

// DeadLetters names a stream of rejected records. Call Setup before Publish.
func (c *Conn) DeadLetters(names Names, storage Storage) *DeadLetters {
	storage.MaxBytes = 0
	return &DeadLetters{conn: c, names: names, storage: storage}
}

// Setup creates the stream if it is absent.
func (d *DeadLetters) Setup(ctx context.Context) error {
	stream, err := d.conn.Ensure(ctx, jetstream.StreamConfig{
		Name: d.names.Stream, Description: "records that ctwatch rejected", Subjects: []string{d.names.Prefix + ".>"},
		MaxAge: DefaultMaxAge, MaxBytes: maxLetterBytes, Duplicates: duplicateWindow,
	}, d.storage)
	if err == nil {
		d.maxMsgSize.Store(stream.CachedInfo().Config.MaxMsgSize)
	}
	return err
}

// Letter copies a rejected record.
func (d *DeadLetters) Letter(source tick.Source, offset int64, key, value []byte, reject *tick.Reject) Letter {
	field := func(s string) []string { return []string{text.Printable(s[:min(len(s), maxLetterField)])} }
	return Letter{&nats.Msg{
		Subject: d.names.Prefix + "." + SourceToken(source) + "." + string(reject.Cause),
		Data:    append([]byte(nil), value[:min(len(value), maxLetter)]...),
		Header: nats.Header{
			"Ctwatch-Cause":     {string(reject.Cause)},
			"Ctwatch-Detail":    field(reject.Detail),
			"Ctwatch-Topic":     {source.Topic},
			"Ctwatch-Partition": {strconv.Itoa(source.Partition)},
			"Ctwatch-Offset":    {strconv.FormatInt(offset, 10)},
			"Ctwatch-Key":       field(string(key)),
			"Ctwatch-Size":      {strconv.Itoa(len(value))},
		},
	}}
}

// Size is about how much memory the letter holds.
func (l Letter) Size() int { return len(l.message.Data) + 1<<10 }

// cut returns a message of at most limit bytes. The body gives way first, then
// the headers that quote the record.
func (l Letter) cut(limit int) *nats.Msg {
	m := &nats.Msg{Subject: l.message.Subject, Header: l.message.Header}
	if m.Size() > limit {
		m.Header = maps.Clone(m.Header)
		m.Header.Del("Ctwatch-Key")
		m.Header.Del("Ctwatch-Detail")
	}
	m.Data = l.message.Data[:min(len(l.message.Data), max(limit-m.Size(), 0))]
	return m
}

// Publish stores letters. After an error some may be stored; sending them again
// repeats those.
func (d *DeadLetters) Publish(ctx context.Context, letters []Letter) error {
	messages := make([]*nats.Msg, len(letters))
	limit := d.conn.maxMessage(d.maxMsgSize.Load())
	for i, l := range letters {
		messages[i] = l.cut(limit)
	}
	if err := d.conn.storeAll(ctx, messages); err != nil {
		_ = d.Setup(ctx) // for the next try, in case NATS came back without its store
		return fmt.Errorf("publishing dead letters: %w", d.conn.Explain(err))
	}
	return nil
}
