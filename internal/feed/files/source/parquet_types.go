package source

import (
	"math/big"
	"strconv"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

// speller appends a value that is not null as a cell of text.
type speller func(dst []byte, v parquet.Value) []byte

func spellerFor(t parquet.Type) speller {
	if logical := t.LogicalType(); logical != nil {
		switch l := logical.Value.(type) {
		case *format.TimestampType:
			return timestampSpeller(l.Unit.Value.Duration(), l.IsAdjustedToUTC)
		case *format.DateType:
			return func(dst []byte, v parquet.Value) []byte {
				return time.Unix(whole(v)*86400, 0).UTC().AppendFormat(dst, time.DateOnly)
			}
		case *format.TimeType:
			return func(dst []byte, v parquet.Value) []byte {
				return time.Unix(0, whole(v)*int64(l.Unit.Value.Duration())).UTC().AppendFormat(dst, "15:04:05.999999999")
			}
		case *format.DecimalType:
			return decimalSpeller(int(l.Scale))
		case *format.IntType:
			if !l.IsSigned {
				return spellUnsigned
			}
		case *format.Float16Type, *format.UUIDType:
			return nil
		}
	}
	return spellPlain
}

func whole(v parquet.Value) int64 {
	if v.Kind() == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func spellUnsigned(dst []byte, v parquet.Value) []byte {
	if v.Kind() == parquet.Int32 {
		return strconv.AppendUint(dst, uint64(v.Uint32()), 10)
	}
	return strconv.AppendUint(dst, v.Uint64(), 10)
}

func spellPlain(dst []byte, v parquet.Value) []byte {
	switch v.Kind() {
	case parquet.Boolean:
		return strconv.AppendBool(dst, v.Boolean())
	case parquet.Int32, parquet.Int64:
		return strconv.AppendInt(dst, whole(v), 10)
	case parquet.Float:
		// At its own precision, 179.55 does not become 179.5500030517578.
		return strconv.AppendFloat(dst, float64(v.Float()), 'f', -1, 32)
	case parquet.Double:
		return strconv.AppendFloat(dst, v.Double(), 'f', -1, 64)
	case parquet.Int96: // Spark's timestamp: nanoseconds, then a Julian day
		const julianEpoch = 2_440_588
		n := v.Int96()
		return time.Unix((int64(n[2])-julianEpoch)*86400, int64(n[1])<<32|int64(n[0])).UTC().AppendFormat(dst, time.RFC3339Nano)
	}
	return AppendCell(dst, v.ByteArray())
}

// timestampSpeller leaves the Z off a wall-clock time, for --timezone to apply.
func timestampSpeller(unit time.Duration, utc bool) speller {
	perSecond := int64(time.Second / unit)
	return func(dst []byte, v parquet.Value) []byte {
		n := v.Int64()
		if dst = time.Unix(n/perSecond, n%perSecond*int64(unit)).UTC().AppendFormat(dst, time.RFC3339Nano); !utc {
			return dst[:len(dst)-1]
		}
		return dst
	}
}

func decimalSpeller(scale int) speller {
	var unscaled, wrap big.Int
	return func(dst []byte, v parquet.Value) []byte {
		if v.Kind() == parquet.Int32 || v.Kind() == parquet.Int64 {
			unscaled.SetInt64(whole(v))
		} else {
			const widest = 32
			digits := v.ByteArray() // big-endian, in two's complement
			if len(digits) == 0 || len(digits) > widest {
				return append(dst, '?')
			}
			unscaled.SetBytes(digits)
			if digits[0] >= 0x80 {
				unscaled.Sub(&unscaled, wrap.Lsh(wrap.SetInt64(1), uint(8*len(digits))))
			}
		}
		if unscaled.IsInt64() {
			dst = strconv.AppendInt(dst, unscaled.Int64(), 10)
		} else {
			dst = unscaled.Append(dst, 10)
		}
		if scale == 0 {
			return dst
		}
		return strconv.AppendInt(append(dst, 'e'), int64(-scale), 10)
	}
}
