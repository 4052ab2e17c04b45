package where

import (
	"math"
	"time"

	"ctwatch/internal/matchers"
)

// facts are the variables of a condition. The table in vet.go types them.
type facts struct {
	P         []float64 `expr:"p"`
	First     float64   `expr:"first"`
	Last      float64   `expr:"last"`
	High      float64   `expr:"high"`
	Low       float64   `expr:"low"`
	ChangePct float64   `expr:"change_pct"`
	RangePct  float64   `expr:"range_pct"`
	Duration  float64   `expr:"duration"` // seconds
	Volume    float64   `expr:"volume"`
	Price     float64   `expr:"price"`
	Fit       float64   `expr:"fit"`
	Kind      string    `expr:"kind"`
	At        int       `expr:"at"` // -1 for an exact match
	Symbol    string    `expr:"symbol"`
	TimeOfDay float64   `expr:"time_of_day"` // seconds that the clock shows past midnight
	Hour      int       `expr:"hour"`
	Minute    int       `expr:"minute"`
	Weekday   string    `expr:"weekday"`
}

var weekdays = []string{"sun", "mon", "tue", "wed", "thu", "fri", "sat"}

func (f *facts) setPrices(m *Match) {
	first, last := m.Points[0], m.Points[len(m.Points)-1]
	f.P, f.High, f.Low, f.Volume = m.AppendPrices(f.P[:0]), first.Price, first.Price, 0
	for i, point := range m.Points {
		f.High, f.Low = max(f.High, point.Price), min(f.Low, point.Price)
		if i > 0 { // the first point's volume was traded before the window
			f.Volume += point.Volume
		}
	}
	f.Price, f.Fit = m.Price, m.Fit
	f.First, f.Last = first.Price, last.Price
	f.ChangePct, f.RangePct = percent(f.Last-f.First, f.First), percent(f.High-f.Low, f.Low)
	f.Duration = time.Unix(0, last.Time).Sub(time.Unix(0, first.Time)).Seconds()
	f.Symbol, f.Kind, f.At = m.Symbol, m.Kind.String(), m.At
	if m.Kind == matchers.Exact {
		f.At = -1
	}
}

func (f *facts) setClock(t time.Time) {
	hour, minute, second := t.Clock()
	f.Hour, f.Minute, f.Weekday = hour, minute, weekdays[t.Weekday()]
	f.TimeOfDay = float64(hour*3600+minute*60+second) + float64(t.Nanosecond())/1e9
}

// percent gives a move as a percentage of the absolute value of base, so that
// a rise is positive below zero too. Any move from zero is infinite. Rounding
// to nine decimals makes the move from 100 to 100.3 the 0.3 that a trader
// expects, and not 0.29999999999999716.
func percent(move, base float64) float64 {
	if move == 0 {
		return 0
	}
	return math.Round(move/math.Abs(base)*1e11) / 1e9
}
