package stream

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"

	"github.com/segmentio/kafka-go"

	"ctwatch/internal/text"
	"ctwatch/internal/tick"
)

// ErrUnavailable matches every failure that may pass by itself: a broker that
// is down, a leader that is moving.
var ErrUnavailable = errors.New("no answer from Kafka")

type unavailable struct{ error }

func (u unavailable) Is(target error) bool { return target == ErrUnavailable }
func (u unavailable) Unwrap() error        { return u.error }

// UnknownTopicError says that a topic does not exist.
type UnknownTopicError struct {
	Topic  string
	Others []string // the topics that do
}

func (e *UnknownTopicError) Error() string {
	const listed = 5
	hint := text.Suggest(e.Topic, e.Others)
	if n := len(e.Others); hint == "" && n > 0 && n <= listed {
		hint = " (the cluster has " + strings.Join(e.Others, ", ") + ")"
	}
	if IsTopicPattern(e.Topic) {
		return fmt.Sprintf("no topic matches %q%s", e.Topic, hint)
	}
	return fmt.Sprintf("topic %q does not exist%s", e.Topic, hint)
}

// RecreatedError says that a topic was deleted and made again, so that its
// offsets mean other records now.
type RecreatedError struct {
	Topic    string
	Old, New TopicID
}

func (e *RecreatedError) Error() string {
	return fmt.Sprintf("topic %q was deleted and created again (its id was %s and is %s)", e.Topic, e.Old, e.New)
}

// OutOfRangeError says that a partition does not hold an offset. Below Start,
// retention has removed it. Past End, the log was cut back to there, though it
// may have grown again, or was made anew.
type OutOfRangeError struct {
	Source tick.Source
	Offset int64
	Range
}

// Lost is how many offsets were removed before they were read.
func (e *OutOfRangeError) Lost() int64 { return max(e.Start-e.Offset, 0) }

func (e *OutOfRangeError) Error() string {
	if e.Lost() > 0 {
		return fmt.Sprintf("%s: offset %d is gone: the log now starts at %d, so up to %d records were removed unread", e.Source, e.Offset, e.Start, e.Lost())
	}
	return fmt.Sprintf("%s: offset %d is past offset %d, where the log was cut back or created again", e.Source, e.Offset, e.End)
}

// SkippedError reports the offsets From up to but excluding To as unreadable.
// None of their records was delivered, and the fetcher goes on after them.
type SkippedError struct {
	Source   tick.Source
	From, To int64
	Reject   *tick.Reject // tick.Corrupt or tick.TooLarge
}

func (e *SkippedError) Error() string {
	return fmt.Sprintf("%s: skipped offsets %d to %d: %v", e.Source, e.From, e.To-1, e.Reject)
}

// codeError turns an error code of the protocol into an error, or nil.
func codeError(code int16) error {
	if code == 0 {
		return nil
	}
	err := refusal{kafka.Error(code)}
	if err.code.Temporary() || err.code == kafka.ReplicaNotAvailable || err.code == kafka.BrokerNotAvailable {
		return unavailable{err}
	}
	return err
}

// refusal is a kafka.Error without the paragraph that explains it.
type refusal struct{ code kafka.Error }

func (r refusal) Unwrap() error { return r.code }
func (r refusal) Error() string {
	return fmt.Sprintf("%s (Kafka error %d)", strings.ToLower(r.code.Title()), int(r.code))
}

var errHungUp = errors.New("it closed the connection")

func hungUp(err error) bool { return errors.Is(err, errHungUp) }

// brokerError words a failure of the connection to a broker.
func brokerError(ctx context.Context, address string, err error) error {
	op, _ := errors.AsType[*net.OpError](err)
	dns, _ := errors.AsType[*net.DNSError](err)
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case dns != nil:
		err = fmt.Errorf("looking up its name: %s", dns.Err)
	case os.IsTimeout(err):
		err = errors.New("no answer in time")
	case op != nil && op.Op == "remote error":
		err = fmt.Errorf("it refused the session (%w); check --kafka-tls-cert", op.Err)
	case op != nil && op.Op == "dial":
		err = op.Err
		if call, ok := errors.AsType[*os.SyscallError](err); ok {
			err = call.Err
		}
	case op != nil, errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		err = errHungUp
	}
	return unavailable{fmt.Errorf("cannot reach Kafka broker %s: %w", address, err)}
}

// explained is codeError with the broker's own words, where it has some.
func explained(code int16, message string) error {
	err := codeError(code)
	if err != nil && message != "" {
		err = fmt.Errorf("%w: %s", err, message)
	}
	return err
}

// errLeftOut is for a response that does not mention what was asked.
var errLeftOut = unavailable{errors.New("the broker's answer leaves the partition out")}
