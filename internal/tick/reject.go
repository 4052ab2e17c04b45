package tick

import "fmt"

// Cause says why a record or row gave no tick. Causes are metric labels and
// subject tokens that users build on: add to them, never rename one.
type Cause string

// The causes of a rejection.
const (
	Malformed      Cause = "malformed"        // not the format it should be
	NoSymbol       Cause = "no_symbol"        // names no symbol
	BadSymbol      Cause = "bad_symbol"       // too long, or not text
	NoPrice        Cause = "no_price"         // the price is absent, empty or null
	BadPrice       Cause = "bad_price"        // the price is not a finite number
	BadTime        Cause = "bad_time"         // the time is absent or unreadable
	BadSize        Cause = "bad_size"         // the size is not a number, or negative
	FutureTime     Cause = "future_time"      // dated far beyond its record's timestamp
	TooLarge       Cause = "too_large"        // past a limit of size or depth
	Corrupt        Cause = "corrupt"          // fails its checksum or does not decompress
	UnknownSchema  Cause = "unknown_schema"   // the registry has no usable schema of that id
	TooManySymbols Cause = "too_many_symbols" // a new symbol past the limit
)

// Causes lists every cause.
var Causes = []Cause{
	Malformed, NoSymbol, BadSymbol, NoPrice, BadPrice, BadTime, BadSize,
	FutureTime, TooLarge, Corrupt, UnknownSchema, TooManySymbols,
}

// Reject is the error for input that is no tick. It is final for that record
// and harmless to the next: count it, report it and go on.
type Reject struct {
	Cause  Cause
	Detail string
}

// Rejectf builds a Reject with a formatted detail.
func Rejectf(cause Cause, format string, args ...any) *Reject {
	return &Reject{Cause: cause, Detail: fmt.Sprintf(format, args...)}
}

func (r *Reject) Error() string { return r.Detail }
