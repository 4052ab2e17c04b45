package live

import (
	"context"
	"time"

	"ctwatch/internal/alert"
	"ctwatch/internal/metrics"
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

func (p *delivery) addAlerts(alerts []alert.Alert) { p.alerts = append(p.alerts, alerts...) }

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
}

func newOutbox(p *partition, publisher *sink.Publisher, saver *saver) *outbox {
	return &outbox{p, make(chan delivery, maxDeliveries), publisher, saver}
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
		}
		if err := o.deliver(ctx, p); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (o *outbox) deliver(ctx context.Context, p delivery) error {
	o.publisher.LeaderEpoch = func(offset int64) int32 { return stream.EpochAt(p.epochs, offset) }
	for left := p.alerts; len(left) > 0; {
		err := o.keepTrying(ctx, metrics.Publish, func() (err error) {
			var stored []alert.Alert
			stored, left, err = o.publisher.Publish(ctx, left)
			o.count(stored)
			return err
		})
		if err != nil {
			return err
		}
	}
	if len(p.letters) > 0 {
		if err := o.keepTrying(ctx, metrics.Publish, func() error { return o.dead.Publish(ctx, p.letters) }); err != nil {
			return err
		}
	}
	if p.snapshot == nil {
		return nil
	}
	p.snapshot.Published = o.publisher.Mark().Place
	return o.saver.put(ctx, p.snapshot)
}

func (o *outbox) count(stored []alert.Alert) {
	now := time.Now().UnixNano()
	for i := range stored {
		a := &stored[i]
		o.metrics.Alerts.WithLabelValues(a.Rule, a.Kind.String()).Inc()
		if logged := a.Position.Logged; logged > 0 {
			o.metrics.Latency.Observe(time.Duration(max(now-logged, 0)).Seconds())
		}
	}
}
