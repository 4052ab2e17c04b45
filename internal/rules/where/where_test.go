package where

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"ctwatch/internal/matchers"
	"ctwatch/internal/series"
)

// match has a point a minute, each with a volume of 10, and is known on Monday
// 1 July 2024 at 13:45:30 UTC.
func match(kind matchers.Kind, at int, prices ...float64) *Match {
	m := &Match{Symbol: "BTC-USD", Kind: kind, At: at, Time: time.Date(2024, 7, 1, 13, 45, 30, 0, time.UTC).UnixNano()}
	for i, price := range prices {
		m.Points = append(m.Points, series.Point{Time: int64(i) * int64(time.Minute), Price: price, Volume: 10})
	}
	return m
}

// onCandlesOf gives each point a swing, and the match a candle three after its last.
func onCandlesOf(m *Match, gaps ...uint32) *Match {
	for i, gap := range gaps {
		m.Swings = append(m.Swings, series.Swing{Gap: gap, Stood: uint16(10 + i), Wick: float32(i) / 2})
	}
	m.Scale = &series.Sampling{Method: series.Candles, Amount: 3}
	m.Age, m.Tolerance, m.Candle = 3, 2, &series.Candle{Open: 1, High: 4, Low: 0.5, Close: 2, Volume: 9}
	return m
}

// truths are true of their match, all of a pattern of four points, in New York.
var truths = []struct {
	match      *Match
	conditions []string
}{
	{match(matchers.Exact, 0, 100, 80, 120, 100.3), []string{
		`p[0] == 100 and p[-1] == 100.3 and len(p) == 4`,
		`first == 100 and last == 100.3 and high == 120 and low == 80`,
		`change_pct == 0.3 and range_pct == 50 and volume == 30`,
		`duration == 180 and duration == "3m" and "1m" < duration < "1d" and duration < duration("3m1s")`,
		`kind == "exact" and at == -1 and kind in ["exact", "swap"] and kind not in ["deletion"]`,
		`symbol startsWith "BTC" and symbol matches "^B.*D$" and lower(symbol) contains "usd"`,
		`hour == 9 and minute == 45 and weekday == "mon" and hour in 9..10`,
		`time_of_day == "09:45:30" and "9:30" <= time_of_day < "24:00"`,
		`within(99, 101, 2) and not within(99, 101, 1.99) and within(p, 40) and !within(p[0], p[1], p[2], 39)`,
		`max(p) == high and min(p[2:], 200) == last and mean(1..3) == 2 and median(p[:3]) == 100 and sum(p[:2]) == 180`,
		`all(1..len(p)-1, p[#] != p[#-1]) and count(p, # > 100) == 2 and max(map(p, -#)) == -80`,
		`t[0] == 0 and t[-1] == 180 and len(t) == 4 and all(0..len(t)-1, t[#] == 60 * #) and sessions == 1`,
		`line(0, 1, 2) == 60 and line(-1, 1, 1) == 80 and line(0, 2) > 1e6 and price == 0 and fit == 0`,
		`let t = 1; let price = 2; let fit = 3; let sessions = 4; let sma = 5; let line = 6; t + price + fit + sessions + sma + line == 21`,
		`clarity != clarity and 2 ** 3 == 8 and p[1] ^ 2 == 6400`,
		`not (sma("1h", 3) > 0 or rsi("1d", 14) <= 100)`,
		`let a = p[1] - 1; let b = a * 2; b == 158 and -a == -79 and (a > b ? 1 : 0.5) / 2 == 0.25 and 1 / (0 * -1) > 0`,
		`let mid = (high + low) / 2; len(filter(p, # >= mid)) == 3 ? abs(low - mid) == 20 : false`,
	}},
	{onCandlesOf(match(matchers.Exact, 0, 100, 80, 96, 84), 7, 2, 6, 4), []string{
		`n[0] == 0 and n[1] == 2 and n[-1] == 12 and leg[0] == 0 and leg[2] == 6 and t[-1] == 180 and candle_number == 15`,
		`stood[0] == 10 and stood[3] == 13 and wick[1] == 0.5 and len(stood) == 4 and tolerance == 2 and strength == 3`,
		`candle_open == 1 and candle_high == 4 and candle_low == 0.5 and candle_close == 2 and candle_volume == 9`,
		`line(0, 2) == 92.5 and line(0, 2, 3) == 94 and resistance() == 92.5 and resistance(1) == 99 and support(2) == 82.4`,
		`all(shortfall, # == 0) and count(leg, # > 2) == 2 and any(stood, # == 11) and not any(n, any(leg, # > 6))`,
	}},
	// The middle peak falls short of the line on the other two.
	{onCandlesOf(match(matchers.Insertion, 4, 100, 80, 93, 84, 92), 0, 2, 2, 2, 2), []string{
		`resistance(2) == 96 and shortfall[2] == 3 and len(shortfall) == 4 and len(n) == 4 and support(0) == 78`,
	}},
	{match(matchers.Exact, 0, 1, 2, 3, 4), []string{`resistance() != resistance() and n[1] != n[1] and candle_close != candle_close`}},
	{match(matchers.Insertion, 2, 1, 2, 9, 3, 4), []string{`len(p) == 4 and p[1] == 2 and p[2] == 3 and high == 9 and at == 2 and volume == 40`}},
	{match(matchers.Insertion, 4, 1, 2, 3, 4, 9), []string{`len(p) == 4 and p[3] == 4 and last == 9`}},
	{match(matchers.Deletion, 3, 1, 2, 3), []string{`len(p) == 4 and p[3] != p[3] and last == 3`}},
	{match(matchers.Deletion, 1, 1, 3, 4), []string{
		`len(p) == 4 and p[0] == 1 and p[2] == 3 and low == 1 and high == 4`,
		`not (p[1] > 0 or p[1] <= 0 or p[1] == p[1] or within(p[0], p[1], 1000) or within(p[1], p[0], 1000))`,
		`none([max(p), min(p[0], p[1]), max(p[1], p[0]), mean(p), median(p), sum(p)], # == #)`,
	}},
	{match(matchers.Exact, 0, -40, -50, -20, -30), []string{`change_pct == 25 and range_pct == 60 and within(-99, -101, 2)`}},
	{match(matchers.Exact, 0, 0, 1, 2, 3), []string{`change_pct > 1e300 and range_pct > 1e300 and not within(-1, 1, 1000)`}},
	{match(matchers.Exact, 0, 0, 0, 0, 0), []string{`change_pct == 0 and range_pct == 0 and within(p, 0)`}},
}

func TestVariablesAndFunctions(t *testing.T) {
	zone, err := time.LoadLocation("America/New_York")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range truths {
		for _, condition := range c.conditions {
			for source, want := range map[string]bool{condition: true, "not (" + condition + ")": false} {
				p, mistakes := Compile(source, 4, zone)
				if mistakes != nil {
					t.Errorf("%s: %v", source, mistakes)
				} else if got, err := p.Holds(c.match); got != want || err != nil {
					t.Errorf("%s: got %v, %v", source, got, err)
				}
			}
		}
	}
}

// refusals maps a condition on four points to a mistake that it must draw.
var refusals = map[string]string{
	" ":                               "empty",
	"range_pct":                       "gives a number; it must give true or false",
	"range_pc > 1":                    `unknown name "range_pc" (did you mean "range_pct"?)`,
	"whithin(first, last, 1)":         `(did you mean "within"?)`,
	"p[4] > 1":                        `"p[4]" is out of range`,
	"p[-5] > 1":                       "out of range",
	"p[len(p)] > 1":                   "out of range",
	"max(p[2:9]) > 1":                 "out of range",
	"p[1.5] > 1":                      "not a position",
	"all(0..3, p[#] < p[#+1])":        "index out of range",
	`kind == "swop"`:                  `kind is never "swop" (did you mean "swap"?)`,
	"kind == swap":                    "text goes in quotes",
	`weekday in ["mon", "Tue"]`:       `(did you mean "tue"?)`,
	"symbol > 1":                      "cannot compare",
	"p > 1":                           "cannot compare",
	"time_of_day > 9.5":               `a time such as "09:30"`,
	`time_of_day > "25:00"`:           "not a time of day",
	`duration < "5"`:                  "needs a unit",
	"duration < 5m":                   "put a length of time in quotes",
	"time_of_day > 09:30":             "put a time of day in quotes",
	"range_pct >= 0.5%":               "without %",
	"range_pct >= 1% and low > 1":     "without %",
	"low = 1":                         "compare with ==",
	"low > 1 AND high > 1":            "in lower case",
	"line(1, 4) > 0":                  "4 is out of range",
	"line(3, -1) > 0":                 "two different points",
	`sma("1h") > 0`:                   "a number of bars",
	`ema("1h", 0) > 0`:                "1 to 5000 bars",
	`atr("5", 3) > 0`:                 "needs a unit",
	"$now > 0":                        "unknown name",
	"low > 0,5":                       "decimals with a point",
	"within(1, p[0], p[1])":           "and then a percentage",
	"within(p[0], p[1])":              "and then a percentage",
	"now() > 1":                       "sees only the match",
	`date("2024-01-01") > 1`:          "sees only the match",
	"$env.low > 1":                    "unknown name",
	`repeat("a", 9) == "a"`:           "unknown function",
	`symbol + symbol == "a"`:          "+ needs a number",
	"let a = [p, p]; len(a) > 1":      "cannot hold lists",
	"symbol matches symbol":           "in quotes",
	`symbol matches "("`:              "missing closing )",
	"len(1..1000000000) > 1":          "not a position",
	"all(0..999, all(0..999, # > 0))": "limit of 100000 steps",
	strings.Repeat("1 < (", 40) + "1" + strings.Repeat(" ? 1 : 2) < 3", 40): "limit of 100000 steps",
	strings.Repeat(" ", MaxSource) + "true":                                 "longer than the limit",
}

func TestRefusals(t *testing.T) {
	for source, want := range refusals {
		p, mistakes := Compile(source, 4, time.UTC)
		if p != nil || len(mistakes) == 0 || !strings.Contains(fmt.Sprint(mistakes), want) {
			t.Errorf("%.60s: got %v, want %q", source, mistakes, want)
		}
	}
}

func TestRunTimeErrorIsFalse(t *testing.T) {
	p, _ := Compile("at < 0 or p[at + 1] > 0", 4, time.UTC)
	if holds, err := p.Holds(match(matchers.Mismatch, 3, 1, 2, 3, 4)); holds || err == nil || strings.Contains(err.Error(), "\n") {
		t.Errorf("got %v, %q", holds, err)
	}
}

func TestConcurrentUse(t *testing.T) {
	p, _ := Compile("p[1] == 2 * first", 2, time.UTC)
	var wg sync.WaitGroup
	for i := range 4 {
		wg.Go(func() {
			for range 500 {
				if holds, err := p.Holds(match(matchers.Exact, 0, float64(i), float64(2*i))); !holds {
					t.Errorf("saw another goroutine's match: %v", err)
				}
			}
		})
	}
	wg.Wait()
}

func withoutClosures(p *Program) *Program {
	plain := &Program{}
	for _, c := range p.clauses {
		copied := *c
		copied.direct, plain.clauses = nil, append(plain.clauses, &copied)
	}
	return plain
}

func TestVolumeIsTheSumThatATraderWouldGet(t *testing.T) {
	m := &Match{Points: slices.Repeat([]series.Point{{Volume: 0.1}}, 11)}
	p, _ := Compile("volume == 1", 11, time.UTC)
	if holds, _ := p.Holds(m); !holds {
		t.Error("ten sizes of 0.1 are not 1")
	}
}

func TestSessionsCountTheDaysTouched(t *testing.T) {
	m := match(matchers.Exact, 0, 1, 2)
	m.Points[0].Time, m.Points[1].Time = int64(20*time.Hour), int64(47*time.Hour)
	for hours, want := range map[string]int{"00:00-24:00": 2, "22:00-21:00": 3, "19:00-19:00": 2} {
		m.Sessions, _ = series.ParseHours(hours, time.UTC)
		if got := m.sessions(); got != want {
			t.Errorf("%s: %d sessions", hours, got)
		}
	}
}

func TestOnlyStraightLevelsSaySo(t *testing.T) {
	neck, _ := CompileLevel("neck", "line(0, 2)", nil, 4, time.UTC)
	for source, want := range map[string]bool{
		"p[1]": true, "2 * neck - p[1] / 3": true, "let n = -neck; low > 1 ? n : line(1, 3)": true, "max(line(0, 2, 3), price)": true,
		"neck * neck": false, "1 / neck": false, "abs(neck)": false, "let n = neck; max(n, 1)": false, "neck > 1 ? 1 : 2": false, "hour": false,
		"[neck][0]": false, "line(0, hour % 2 + 1)": false,
	} {
		if level, mistakes := CompileLevel("x", source, []*Level{neck}, 4, time.UTC); mistakes != nil || level.Straight() != want {
			t.Errorf("%s: %v", source, mistakes)
		}
	}
}

// FuzzCompile checks that a condition which loads gives the answers of expr's
// own machine, and can fail to run only on a computed index or a remainder by zero.
func FuzzCompile(f *testing.F) {
	for source := range refusals {
		f.Add(source[:min(len(source), 100)])
	}
	for _, c := range truths {
		for _, source := range c.conditions {
			f.Add(source)
		}
	}
	f.Fuzz(func(t *testing.T, source string) {
		if level, _ := CompileLevel("x", source, nil, 4, time.UTC); level != nil {
			direct, _ := level.Value(truths[0].match, nil)
			level.direct = nil
			if plain, _ := level.Value(truths[0].match, nil); plain != direct && !math.IsNaN(plain+direct) || math.IsNaN(plain) != math.IsNaN(direct) {
				t.Fatalf("closures give %v, and expr %v", direct, plain)
			}
		}
		p, mistakes := Compile(source, 4, time.UTC)
		if (p == nil) == (len(mistakes) == 0) {
			t.Fatalf("program %v with mistakes %v", p, mistakes)
		}
		if p == nil {
			return
		}
		for _, c := range truths {
			first, err := p.Holds(c.match)
			if again, _ := withoutClosures(p).Holds(c.match); again != first {
				t.Fatalf("closures give %v, and expr %v", first, again)
			}
			if err != nil && !strings.Contains(err.Error(), "out of range") && !strings.Contains(err.Error(), "divide by zero") {
				t.Fatal(err)
			}
		}
	})
}

func BenchmarkHolds(b *testing.B) {
	m := match(matchers.Exact, 0, 100, 80, 120, 100.3)
	for _, source := range []string{"range_pct >= 0.5", `within(p[0], p[3], 1) and time_of_day > "09:30"`} {
		p, _ := Compile(source, 4, time.UTC)
		for name, p := range map[string]*Program{"closures": p, "expr": withoutClosures(p)} {
			b.Run(source+"/"+name, func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					if holds, err := p.Holds(m); !holds {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
