package live

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"ctwatch/internal/alert"
	"ctwatch/internal/matchers"
	"ctwatch/internal/metrics"
	"ctwatch/internal/rules"
	"ctwatch/internal/sink"
	"ctwatch/internal/stream"
)

// A reader runs at most maxDeliveries deliveries ahead of NATS. That bounds its
// memory, and is enough to keep both busy.
const (
	maxDeliveries  = 16
	deliveryAlerts = 250
	deliveryBytes  = 256 << 10 // of dead letters
	// The outbox joins waiting deliveries, to publish them in one round trip.
	joinDeliveries = 4
)

// delivery is what a run of records gave.
type delivery struct {
	alerts      []alert.Alert
	letters     []sink.Letter
	letterBytes int
	epochs      []stream.EpochStart // of the alerts' records
	snapshot    *snapshot           // to be saved once all of the above is stored
}

// spareAlerts holds the room of deliveries that are out, as *[]alert.Alert.
var spareAlerts = sync.Pool{New: func() any { return new([]alert.Alert) }}

func (p *delivery) addAlerts(alerts []alert.Alert) {
	if p.alerts == nil {
		p.alerts = *spareAlerts.Get().(*[]alert.Alert)
	}
	p.alerts = append(p.alerts, alerts...)
}

func (p *delivery) release() {
	if p.alerts != nil {
		clear(p.alerts)
		spareAlerts.Put(new(p.alerts[:0]))
	}
}

func (p *delivery) addLetter(l sink.Letter) {
	p.letters, p.letterBytes = append(p.letters, l), p.letterBytes+l.Size()
}

func (p *delivery) full() bool {
	return len(p.alerts) >= deliveryAlerts || p.letterBytes >= deliveryBytes
}

func (p *delivery) empty() bool {
	return len(p.alerts) == 0 && len(p.letters) == 0 && p.snapshot == nil
}

// outbox publishes a partition's deliveries in order, and drops none.
type outbox struct {
	*partition
	deliveries chan delivery
	publisher  *sink.Publisher
	saver      *saver
	counters   map[ruleKind]prometheus.Counter // the vector's own look-up costs more than the count
}

type ruleKind struct {
	rule string
	kind matchers.Kind
}

func newOutbox(p *partition, publisher *sink.Publisher, saver *saver) *outbox {
	return &outbox{p, make(chan delivery, maxDeliveries), publisher, saver, map[ruleKind]prometheus.Counter{}}
}

func (o *outbox) put(ctx context.Context, p delivery) error {
	select {
	case o.deliveries <- p:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (o *outbox) close() { close(o.deliveries) }

func (o *outbox) run(ctx context.Context) error {
	defer o.saver.close()
	for p := range o.deliveries {
		for n := 1; n < joinDeliveries && p.snapshot == nil && len(o.deliveries) > 0; n++ {
			more := <-o.deliveries
			p.alerts, p.letters, p.snapshot = append(p.alerts, more.alerts...), append(p.letters, more.letters...), more.snapshot
			p.epochs = more.epochs
			more.release()
		}
		if err := o.deliver(ctx, p); err != nil {
			return err
		}
		p.release()
	}
	return ctx.Err()
}

func (o *outbox) deliver(ctx context.Context, p delivery) error {
	o.publisher.LeaderEpoch = func(offset int64) int32 { return stream.EpochAt(p.epochs, offset) }
	defer o.writeBegan.Store(0)
	for left := p.alerts; len(left) > 0; {
		o.writeBegan.Store(time.Now().UnixNano())
		err := o.keepTrying(ctx, metrics.Publish, func() (err error) {
			var stored []alert.Alert
			stored, left, err = o.publisher.Publish(ctx, left)
			o.count(stored)
			if _, tooLarge := errors.AsType[*sink.TooLargeError](err); tooLarge {
				left, err = o.tooLarge(left, err)
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	o.writeBegan.Store(time.Now().UnixNano())
	if len(p.letters) > 0 {
		if err := o.keepTrying(ctx, metrics.Publish, func() error { return o.dead.Publish(ctx, p.letters) }); err != nil {
			return err
		}
	}
	if p.snapshot == nil {
		return nil
	}
	if o.publisher.Shrunk() {
		_ = o.publisher.Sync(ctx) // to report the loss now; the next write would as well
	}
	p.snapshot.Published, p.snapshot.Stream = o.publisher.Mark().Place, o.publisher.Extent()
	return o.saver.put(ctx, p.snapshot)
}

// tooLarge deals with a first alert that NATS does not take. It waits for the
// limit to be raised, unless its rule has been removed or shortened since.
func (o *outbox) tooLarge(alerts []alert.Alert, err error) ([]alert.Alert, error) {
	a := &alerts[0]
	if slices.ContainsFunc(o.rules.program.Load().Rules(), func(r *rules.Rule) bool {
		return r.Name == a.Rule && maps.Equal(r.Labels, a.Labels) &&
			slices.ContainsFunc(r.Patterns, func(p matchers.Pattern) bool { return len(p.Values) >= len(a.Pattern) })
	}) {
		o.config.NATS.RelearnLimits()
		return alerts, err
	}
	o.incident(metrics.AlertsLost).Err(err).Str("symbol", a.Symbol).Int64("offset", a.Position.Offset).Msg("dropping an alert of a rule that has since been removed or shortened")
	return alerts[1:], nil
}

func (o *outbox) count(stored []alert.Alert) {
	now := time.Now().UnixNano()
	for i := range stored {
		a := &stored[i]
		counter := o.counters[ruleKind{a.Rule, a.Kind}]
		if counter == nil {
			counter = o.metrics.Alerts.WithLabelValues(a.Rule, a.Kind.String())
			o.counters[ruleKind{a.Rule, a.Kind}] = counter
		}
		counter.Inc()
		if logged := a.Position.Logged; logged > 0 {
			o.metrics.Latency.Observe(time.Duration(max(now-logged, 0)).Seconds())
		}
	}
}
