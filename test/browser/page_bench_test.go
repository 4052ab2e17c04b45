//go:build integration

package browser

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/heapprofiler"
	"github.com/chromedp/cdproto/memory"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/twmb/franz-go/pkg/kgo"
)

// Every rising tick completes this rule, once a symbol has twelve.
const floodRules = "rules: [{name: rise, pattern: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13], repeat: every}]"

// BenchmarkPage keeps the dashboard open at 1,000 alerts a second. An operation
// is one second, so -benchtime 60x runs for a minute. Each second it presses a
// key that opens an alert, and times that up to the frame that shows it. Memory
// is read after a garbage collection, a third of the way in and at the end.
func BenchmarkPage(b *testing.B) {
	const symbols, bursts = 50, 20 // a second
	d := newDesk(b, floodRules)
	price := 100.0
	burst := func() {
		price += 0.25
		for i := range symbols {
			d.producer.Produce(b.Context(), record(fmt.Sprint("SYM-", i), price), func(*kgo.Record, error) {})
		}
	}
	for range 13 {
		burst()
	}
	p := openTab(b, d.url())
	p.await(fmt.Sprintf(`document.querySelector("#alert-%d")`, symbols))
	p.click("#rows > :first-child")
	eval[bool](p, `window.longest = 0, !new PerformanceObserver(list => {
		for (const task of list.getEntries()) longest = Math.max(longest, task.duration);
	}).observe({type: "longtask"})`)

	b.ResetTimer()
	start, flooded := time.Now(), make(chan struct{})
	go func() {
		defer close(flooded)
		for i := range b.N * bursts {
			time.Sleep(time.Until(start.Add(time.Duration(i) * time.Second / bursts)))
			burst()
		}
	}()
	var responses []time.Duration
	var earlyHeap float64
	for i := range b.N {
		time.Sleep(time.Until(start.Add(time.Duration(i)*time.Second + time.Second/2)))
		responses = append(responses, p.timeKey())
		if i == b.N/3 {
			earlyHeap, _ = p.footprint()
		}
	}
	<-flooded
	total := symbols * (1 + b.N*bursts)
	p.await(fmt.Sprintf(`document.querySelector("#alert-%d")`, total))
	elapsed := time.Since(start)
	heap, nodes := p.footprint()

	slices.Sort(responses)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(total-symbols)/elapsed.Seconds(), "alerts/s")
	b.ReportMetric(responses[len(responses)/2].Seconds()*1000, "key-p50-ms")
	b.ReportMetric(responses[len(responses)-1].Seconds()*1000, "key-max-ms")
	b.ReportMetric(eval[float64](p, "longest"), "longest-task-ms") // 0 if none reached 50 ms
	b.ReportMetric(earlyHeap, "early-heap-MiB")
	b.ReportMetric(heap, "final-heap-MiB")
	b.ReportMetric(nodes, "dom-nodes")
	if b.N >= 15 && heap > 2*earlyHeap || nodes > 5000 {
		b.Errorf("memory is not bounded: the heap went from %.1f to %.1f MiB, with %.0f nodes", earlyHeap, heap, nodes)
	}
}

func (p *tab) timeKey() time.Duration {
	start := time.Now()
	p.do(chromedp.KeyEvent(kb.Home))
	eval[bool](p, "new Promise(done => requestAnimationFrame(() => setTimeout(done, 0, true)))")
	return time.Since(start)
}

// footprint returns the JavaScript heap in MiB, and the DOM's nodes, detached ones included.
func (p *tab) footprint() (heap, nodes float64) {
	must(chromedp.Call(p.ctx, heapprofiler.CollectGarbage, cdp.Empty{}))
	heap = must(chromedp.Call(p.ctx, runtime.GetHeapUsage, cdp.Empty{})).UsedSize / (1 << 20)
	return heap, float64(must(chromedp.Call(p.ctx, memory.GetDOMCounters, cdp.Empty{})).Nodes)
}
