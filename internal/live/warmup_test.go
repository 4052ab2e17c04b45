package live

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"golang.org/x/sync/errgroup"

	"ctwatch/internal/checkpoint"
)

// ticksRule samples otherwise than riseRule, and needs five points.
const ticksRule = "  - {name: long, pattern: [5, 4, 3, 2, 1], sample: ticks}\n"

func warming(c *Config) { c.WarmUp = time.Hour }

// stallWarmUps keeps new warm-ups from reading.
func (i *instance) stallWarmUps() {
	check(i.rig, i.warmUps.Acquire(i.rig.Context(), maxWarmUps()))
}

func TestWarmUpHoldsUpNoRuleAndOutlastsACrash(t *testing.T) {
	for _, after := range []string{riseRule + ticksRule, riseRule + ticksRule + "  - {name: other, pattern: [2, 1, 3]}"} {
		t.Run("", func(t *testing.T) {
			r := newRig(t, 1)
			r.ticks(0, "A", 9, 8, 7)
			i := r.start(warming, often).hasRead(3)
			i.stallWarmUps()
			i.reload(program(t, riseRule+ticksRule), nil)
			i.shows("rules_warming 1", "rules_short 1")
			r.ticks(0, "A", 6)
			r.ticks(0, "B", 1, 2, 3)
			r.expect("rise B 6")
			r.until(func() error {
				if heads, err := i.store.Heads(r.Context()); err != nil || heads[0].Checkpoints[0].Next != 7 {
					return fmt.Errorf("heads %v, %w", heads, err)
				}
				return nil
			})
			i.crash()

			i = r.start(warming, func(c *Config) { c.Program = program(t, after) })
			i.logs("warmed up")
			r.ticks(0, "A", 5)
			r.expect("rise B 6", "long A 7")
			i.stop()
			r.start(warming, func(c *Config) { c.Program = program(t, after) }).ready().shows("rules_warming 0")
		})
	}
}

func TestWarmUpCatchesUpWithABusyReader(t *testing.T) {
	r := newRig(t, 1)
	r.ticks(0, "A", 9, 8, 7, 6)
	i := r.start(warming).hasRead(4)
	client, err := r.kafka.Client(kgo.DefaultProduceTopic("ticks"), kgo.ProducerLinger(0))
	check(t, err)
	defer client.Close()
	done, written := make(chan struct{}), 0
	var producer errgroup.Group
	producer.Go(func() error {
		for ; ; written++ {
			select {
			case <-done:
				return nil
			default:
			}
			if err := client.ProduceSync(r.Context(), kgo.KeyStringRecord("BUSY", `{"price":1}`)).FirstErr(); err != nil {
				return err
			}
		}
	})
	r.until(func() error {
		if ticks := i.Status().Ticks; ticks < 100 {
			return fmt.Errorf("%d ticks", ticks)
		}
		return nil
	})
	i.reload(program(t, riseRule+ticksRule), nil)
	i.logs("warmed up")
	close(done)
	check(t, producer.Wait())
	r.ticks(0, "A", 5)
	r.expect(fmt.Sprint("long A ", 4+written))
}

func TestHistoryLeavesNoMatchWaiting(t *testing.T) {
	r := newRig(t, 1)
	r.ticks(0, "PAST", 9, 5, 7)
	r.ticks(0, "HALF", 9, 5)
	r.start(warming, latest, func(c *Config) {
		c.Program = program(t, "rules: [{name: dip, pattern: [3, 1, 2], levels: {top: 'p[0]'}, breakout: {above: top, within: 87600h}}]")
	}).logs("warmed up")
	r.ticks(0, "PAST", 10)
	r.ticks(0, "HALF", 7, 10)
	r.expect("dip HALF 7")
}

func TestColdRulesSurviveACheckpoint(t *testing.T) {
	p := &ruleProgram{names: []string{"a", "b", "c", "d", "e", "f", "g", "h", "i", "j"}, digest: "x"}
	for _, cold := range [][]string{nil, {"a"}, {"h", "i"}, p.names} {
		saved := checkpoint.Progress{Setup: checkpoint.Setup{Rules: "x"}, Warming: p.bits(cold)}
		if got := p.coldAfter(saved, nil); !slices.Equal(got, cold) {
			t.Errorf("%v came back as %v", cold, got)
		}
	}
}
