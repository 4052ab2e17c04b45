package scalar_test

import (
	"encoding/json"
	"math"
	"math/big"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"ctwatch/internal/scalar"
)

var decimalNumber = regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$`)

func checkFloat(t *testing.T, s string) {
	t.Helper()
	want, err := strconv.ParseFloat(s, 64)
	got, ok := scalar.ParseFloat([]byte(s))
	if ok != (err == nil && decimalNumber.MatchString(s) && len(s) <= scalar.MaxNumber) || ok && math.Float64bits(got) != math.Float64bits(want) {
		t.Fatalf("ParseFloat(%q) = %v, %v; strconv gives %v, %v", s, got, ok, want, err)
	}
	if scanned, end := scannerOf(s).Float(0); end > 0 {
		want, err := strconv.ParseFloat(s[:end], 64)
		if err != nil || !json.Valid([]byte(s[:end])) || math.Float64bits(scanned) != math.Float64bits(want) {
			t.Fatalf("Scanner.Float(%q) = %v; strconv gives %v, %v", s[:end], scanned, want, err)
		}
	} else if len(s) <= 19 && ok && json.Valid([]byte(s)) {
		t.Fatalf("Scanner.Float does not read %q", s)
	}
}

func scannerOf(s string) *scalar.Scanner {
	var scanner scalar.Scanner
	scanner.Load([]byte(s[:min(len(s), scalar.MaxScan)]))
	return &scanner
}

func FuzzParseFloat(f *testing.F) {
	for _, s := range []string{
		"", "-", ".", "0", "-0", "-0.0", "007", "1.", ".5", "+1", "1e", "1e5", "1E-400", "1e999", "NaN", "Inf", "0x10", "1_0", "1\x00",
		"179.55", "61685.99000000", "9007199254740993", "9999999999999999999", "18446744073709551617", "0.30000000000000004",
		"1" + strings.Repeat("0", 900) + "e-900",
	} {
		f.Add(s)
	}
	f.Fuzz(checkFloat)
}

func TestFloatsHaveTheBitsOfStrconv(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 40000 {
		digits := strconv.FormatUint(random.Uint64()>>random.IntN(64), 10)
		point := 1 + random.IntN(len(digits))
		checkFloat(t, digits[:point]+"."+digits[point:])

		// Exactly between two floats, and one last digit to either side.
		places := random.IntN(4)
		tie := (1<<53 | random.Uint64()>>11 | 1) * uint64(math.Pow(5, float64(places)))
		digits = strconv.FormatUint(tie+uint64(random.IntN(3))-1, 10)
		checkFloat(t, strings.TrimSuffix(digits[:len(digits)-places]+"."+digits[len(digits)-places:], "."))
	}
}

func TestMidOfEqualDecimalsIsEqual(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	number := func(n int64, places int) float64 {
		f, _ := strconv.ParseFloat(strconv.FormatInt(n, 10)+"e-"+strconv.Itoa(places), 64)
		return f
	}
	for range 20000 {
		limit, places := int64(math.Pow10(1+random.IntN(13))), random.IntN(12)
		bid, ask := random.Int64N(limit)-limit/10, random.Int64N(limit)
		if got, want := scalar.Mid(number(bid, places), number(ask, places)), number(5*(bid+ask), places+1); got != want {
			t.Fatalf("Mid(%de-%d, %de-%[2]d) = %[4]v, want %v", bid, places, ask, got, want)
		}
	}
	if got := scalar.Mid(math.MaxFloat64, math.MaxFloat64); got != math.MaxFloat64 {
		t.Errorf("the mid of the largest floats is %v", got)
	}
}

// exactEpoch is ParseEpoch in rational arithmetic.
func exactEpoch(s string, unit scalar.Unit) (int64, bool) {
	if !decimalNumber.MatchString(s) {
		return 0, false
	}
	r, _ := new(big.Rat).SetString(s)
	if unit == scalar.AnyUnit {
		unit = scalar.Seconds
		for _, from := range []int64{1e11, 1e14, 1e17} {
			if new(big.Rat).Abs(r).Cmp(big.NewRat(from, 1)) >= 0 {
				unit++
			}
		}
	}
	r.Mul(r, big.NewRat([]int64{0, 1e9, 1e6, 1e3, 1}[unit], 1))
	ns := new(big.Int).Quo(r.Num(), r.Denom())
	return ns.Int64(), ns.IsInt64() && ns.Int64() != math.MinInt64
}

func FuzzParseEpoch(f *testing.F) {
	for _, s := range []string{
		"0", "1", "-1.5", "1709303400", "1709303400123", "1709303400123456", "1709303400123456789", "1618678142.557535",
		"1709303400123.456789", "1709303400.1234567891", "1.709303400123e12", "17093034e2", "99999999999", "100000000000",
		"9223372036854775807", "9223372036854775808", "20240301143000", "0001709303400", "1709303400.", "1e-30", "1e30", "x",
	} {
		for unit := range uint8(5) {
			f.Add(s, unit)
		}
	}
	f.Fuzz(func(t *testing.T, s string, u uint8) {
		unit := scalar.Unit(u % 5)
		got, ok := scalar.ParseEpoch([]byte(s), unit)
		if ns, end := scannerOf(s).Epoch(0, unit); end > 0 {
			if want, valid := exactEpoch(s[:end], unit); !valid || ns != want || !json.Valid([]byte(s[:end])) {
				t.Fatalf("Scanner.Epoch(%q, %d) = %d; want %d, %v", s[:end], unit, ns, want, valid)
			}
		}
		if i := strings.IndexAny(s, "eE"); i >= 0 && len(s)-i > 5 {
			return // too large a power for the oracle
		}
		if want, valid := exactEpoch(s, unit); ok != valid || ok && got != want {
			t.Fatalf("ParseEpoch(%q, %d) = %d, %v; want %d, %v", s, unit, got, ok, want, valid)
		}
	})
}

func TestParseTime(t *testing.T) {
	moscow := time.FixedZone("", 3*60*60)
	for input, want := range map[string]string{
		"2024-03-01T14:30:00.123Z":             "2024-03-01T14:30:00.123Z",
		"2024-03-01t14:30:00z":                 "2024-03-01T14:30:00Z",
		"2024-03-01 14:30:00,5+01":             "2024-03-01T13:30:00.5Z",
		"2024-03-01T14:30:00-0530":             "2024-03-01T20:00:00Z",
		"2024-03-01 14:30:00.1234567891 UTC":   "2024-03-01T14:30:00.123456789Z",
		"2024-03-01T14:30+01:00[Europe/Paris]": "2024-03-01T13:30:00Z",
		"2024-03-01T14:30:00":                  "2024-03-01T11:30:00Z",
		"2024-02-29":                           "2024-02-28T21:00:00Z",
		"2016-12-31T23:59:60Z":                 "2017-01-01T00:00:00Z",
		"1929-10-29T15:00:00Z":                 "1929-10-29T15:00:00Z",
		"1709303400.25":                        "2024-03-01T14:30:00.25Z",
		"2023-02-29T00:00:00Z":                 "",
		"2024-03-00T00:00:00Z":                 "",
		"2024-03-01T24:00:00Z":                 "",
		"2024-03-01T14:30:00.Z":                "",
		"2024-03-01T14:30:00+1":                "",
		"2024-03-01T14:30:00 EST":              "",
		"2024-03-01T14:30:00[Europe/Paris]":    "",
		"0001-01-01T00:00:00Z":                 "",
		"9999-12-31T23:59:59Z":                 "",
		"01/02/2024":                           "",
	} {
		got := ""
		if ns, ok := scalar.ParseTime([]byte(input), moscow); ok {
			got = time.Unix(0, ns).UTC().Format(time.RFC3339Nano)
		}
		if got != want {
			t.Errorf("ParseTime(%q) = %q, want %q", input, got, want)
		}
	}
}

var rfc3339 = regexp.MustCompile(`^\d{4}-\d\d-\d\dT\d\d:\d\d:[0-5]\d(\.\d+)?(Z|[+-]([01]\d|2[0-3]):[0-5]\d)$`)

func FuzzTime(f *testing.F) {
	for _, s := range []string{
		"2024-03-01T14:30:00Z", "2024-03-01T23:59:59.123456789Z", "2024-03-02T00:00:00.12345678+05:30", "2024-03-01 14:30:00.1Z",
		"2024-03-01T24:00:00Z", "2024-03-01T14:60:00Z", "2024-03-01T14;30:00Z", "2262-04-11T23:47:16.854775808Z", "1678-01-01T00:00:00+23:59",
		"2024-03-01T14:30:00.1234567891Z", "\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x0014:30:00Z",
	} {
		f.Add(s, true)
		f.Add(s, false)
	}
	f.Fuzz(func(t *testing.T, s string, warm bool) {
		got, ok := scalar.ParseTime([]byte(s), time.UTC)
		if rfc3339.MatchString(s) {
			parsed, err := time.Parse(time.RFC3339, s)
			if want, fits := scalar.UnixNano(parsed); ok != (err == nil && fits) || ok && got != want {
				t.Fatalf("ParseTime(%q) = %d, %v; package time gives %v, %v", s, got, ok, parsed, err)
			}
		}
		if len(s) > scalar.MaxScan {
			return
		}
		var scanner scalar.Scanner
		if warm {
			scanner.Load([]byte("2024-03-01T00:00:00Z"))
			if _, end := scanner.Time(0); end != 20 {
				t.Fatal("a plain time is not scanned")
			}
		}
		scanner.Load([]byte(s))
		if ns, end := scanner.Time(0); end > 0 {
			if want, ok := scalar.ParseTime([]byte(s[:end]), time.UTC); !ok || ns != want {
				t.Fatalf("Scanner.Time(%q) = %d, ParseTime gives %d, %v", s[:end], ns, want, ok)
			}
		}
	})
}

func TestNothingAllocates(t *testing.T) {
	inputs := [][]byte{[]byte("1.5"), []byte("1.2345678901234567890123456789012345678e-7"), []byte("2024-03-01 14:30:00+01"), []byte("1.7e9")}
	if allocs := testing.AllocsPerRun(100, func() {
		for _, b := range inputs {
			scalar.ParseFloat(b)
			scalar.ParseTime(b, time.UTC)
		}
	}); allocs != 0 {
		t.Errorf("%v allocations", allocs)
	}
}
