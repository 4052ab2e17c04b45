package notify

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// metrics are those of one receiver.
type metrics struct {
	delivered, late, filtered, refused, unreadable, expired prometheus.Counter

	failures         prometheus.Counter
	failing, pending prometheus.Gauge
}

func newMetrics(registry prometheus.Registerer, receiver string) metrics {
	with := promauto.With(prometheus.WrapRegistererWith(prometheus.Labels{"receiver": receiver}, registry))
	outcome := with.NewCounterVec(prometheus.CounterOpts{
		Name: "ctwatch_notify_alerts_total", Help: "Alerts by what became of them for a receiver.",
	}, []string{"outcome"}).WithLabelValues
	return metrics{
		delivered: outcome("delivered"), late: outcome("late"), filtered: outcome("filtered"),
		refused: outcome("refused"), unreadable: outcome("unreadable"), expired: outcome("expired"),
		failures: with.NewCounter(prometheus.CounterOpts{
			Name: "ctwatch_notify_failures_total", Help: "Requests that failed and will be made again.",
		}),
		failing: with.NewGauge(prometheus.GaugeOpts{
			Name: "ctwatch_notify_failing", Help: "1 while the latest request failed, or the receiver's consumer cannot be read.",
		}),
		pending: with.NewGauge(prometheus.GaugeOpts{
			Name: "ctwatch_notify_pending", Help: "Stored alerts yet to be filtered or delivered, by all instances together.",
		}),
	}
}
