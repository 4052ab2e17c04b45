package files

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
)

// Each layout is filled with a random walk. It must get its list, or none.
func TestProposedColumns(t *testing.T) {
	proposal := regexp.MustCompile(`--columns ([a-z_]+,[a-z_,]+)`)
	for layout, want := range map[string]string{
		"id price size turnover ms":           "_,price,size,_,time",
		"ms size price":                       "time,size,price",
		"ms open high low price size":         "time,open,high,low,price,size",
		"ms open price high low size":         "time,open,price,high,low,size",
		"ms low high open price size":         "time,low,high,open,price,size",
		"ms open high low price other size":   "time,open,high,low,price,_,size",
		"ms open high low price zero size":    "time,open,high,low,price",
		"ms price bid ask size":               "time,price,_,_,size",
		"ms ask bid size size":                "time,ask,bid",
		"ms price size size":                  "time,price",
		"ms ticker priceOfTicker size":        "time,symbol,price,size",
		"ticker zero day clock priceOfTicker": "symbol,_,date,time,price",
		"ms price high low open size":         "",
		"ms price other":                      "",
		"ms size size":                        "",
		"ms fixed lot":                        "",
		"ms priceOfTicker size ticker":        "",
		"day minute price size":               "",
		"id price size":                       "",
	} {
		random, price := rand.New(rand.NewPCG(1, 2)), 100.0
		content := rows(50, func(i int) string {
			open := price
			price += float64(random.IntN(41)-20) / 100
			bid, size := price-0.02*float64(random.IntN(2)), 0.0
			var cells []string
			for name := range strings.FieldsSeq(layout) {
				if name == "size" {
					size = float64(1 + random.IntN(900))
				}
				number := map[string]float64{
					"price": price, "open": open, "high": max(open, price) + 0.05, "low": min(open, price) - 0.05, "bid": bid, "ask": bid + 0.02,
					"other": price * 0.7, "turnover": price * size, "fixed": 5100.25, "priceOfTicker": price * (1 + 0.1*float64(i%2)),
				}[name]
				word, ok := map[string]any{
					"id": 900 + i, "ms": 1709649000000 + 70*i, "day": 20240305, "clock": 95900 + i, "minute": i, "size": size, "lot": 100 + i%3,
					"zero": 0, "ticker": []string{"AA", "BB"}[i%2],
				}[name]
				if !ok {
					word = fmt.Sprintf("%.2f", number)
				}
				cells = append(cells, fmt.Sprint(word))
			}
			return strings.Join(cells, ",")
		})
		got := read(t, Options{}, write(t, "X.csv", content))
		got.wantError(t, "--columns")
		if list := strings.TrimPrefix(proposal.FindString(got.err.Error()), "--columns "); list != want {
			t.Errorf("%s: got %q, want %q", layout, list, want)
		}
	}
}
