package feeds_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"ctwatch/internal/testbed"
)

// records has one for each price, a second apart. The format takes a price and a time.
func records(format string, prices ...float64) (all []*kgo.Record) {
	for i, price := range prices {
		all = append(all, kgo.StringRecord(fmt.Sprintf(format, price, 1709303400+i)))
	}
	return all
}

func cryptofeed(exchange string) []*kgo.Record {
	return records(`{"exchange":"`+exchange+`","symbol":"BTC-USD","amount":1,"price":%v,"timestamp":%d}`, 1, 2, 3)
}

func TestRunPicksUpATopicThatAppearsLater(t *testing.T) {
	kafka := testbed.Fake(t, testbed.Options{})
	fill(t, kafka, "book-OKX-BTC-USD", cryptofeed("BOOK")...)
	process, url := startRun(t, "--brokers", kafka.Addr(), "--topic", "trades-*", "--feed", "cryptofeed", "--from", "latest", "--wait-for-topic")
	awaitPage(t, url+"/readyz", `waiting for the topic "trades-*"`)
	for i, exchange := range []string{"KRAKEN", "OKX"} {
		fill(t, kafka, "trades-"+exchange+"-BTC-USD", cryptofeed(exchange)...)
		awaitPage(t, url+"/metrics", fmt.Sprintf(`ctwatch_alerts_total{kind="exact",rule="rise"} %d`, i+1))
	}
	awaitPage(t, url+"/metrics", `ctwatch_records_lost_total{topic="trades-OKX-BTC-USD"} 0`)

	check(t, kafka.DeleteTopic(t.Context(), "trades-KRAKEN-BTC-USD"))
	fill(t, kafka, "trades-BYBIT-BTC-USD", cryptofeed("BYBIT")...)
	awaitPage(t, url+"/metrics", `ctwatch_alerts_total{kind="exact",rule="rise"} 3`)
	awaitPage(t, url+"/metrics", "ctwatch_ready 1")
	if strings.Contains(process.Stderr(), "book-OKX-BTC-USD/0") {
		t.Errorf("a topic outside the pattern was read:\n%s", process.Stderr())
	}
}

func TestEachTopicHasItsOwnFeed(t *testing.T) {
	kafka := testbed.Fake(t, testbed.Options{})
	fill(t, kafka, "trades-OKX-BTC-USD", cryptofeed("OKX")...)
	fill(t, kafka, "plain", records(`{"symbol":"ES","price":%v,"time":%d}`, 1, 2, 3)...)
	fill(t, kafka, "rates", records(`[%v,%d]`, 1, 2, 3)...)
	fill(t, kafka, "_schemas", kgo.StringRecord("no tick"))
	flags := []string{"--brokers", kafka.Addr(), "--topic", "*,plain", "--config", write(t, "ctwatch.yaml", `
feeds:
  trades-*: cryptofeed
  rate?: {mapping: {price: 0, time: 1}, symbol: SOFR}
`)}
	alerts, _ := run(t, append([]string{"replay", "--strict", "--rules", write(t, "rules.yaml", riseRules)}, flags...)...)
	for _, symbol := range []string{"OKX:BTC-USD", "ES", "SOFR"} {
		if strings.Count(alerts, `"symbol":"`+symbol+`"`) != 1 {
			t.Errorf("not one alert for %s:\n%s", symbol, alerts)
		}
	}
	_, url := startRun(t, flags...)
	awaitPage(t, url+"/metrics", `ctwatch_alerts_total{kind="exact",rule="rise"} 3`)
}
