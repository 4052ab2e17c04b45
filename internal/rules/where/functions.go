package where

import (
	"math"
	"slices"

	"github.com/expr-lang/expr"
	"github.com/expr-lang/expr/vm/runtime"
)

// aggregates take any mix of numbers and lists of numbers. They replace expr's
// functions of the same names, whose answer for a NaN depends on its place.
// Here a NaN, or no number at all, gives NaN.
var aggregates = map[string]func([]float64) float64{
	"min": slices.Min[[]float64],
	"max": slices.Max[[]float64],
	"mean": func(xs []float64) (sum float64) {
		for _, x := range xs {
			sum += x
		}
		return sum / float64(len(xs))
	},
	"median": func(xs []float64) float64 {
		slices.Sort(xs)
		return (xs[(len(xs)-1)/2] + xs[len(xs)/2]) / 2
	},
}

func functions() []expr.Option {
	options := []expr.Option{expr.Function("within", within, new(func(...any) bool)), expr.Function("$line", func(args ...any) (any, error) {
		x := flatten(args)
		return line(x[0], x[1], x[2], x[3], x[4]), nil
	}, new(func(...any) float64))}
	for name, aggregate := range aggregates {
		options = append(options, expr.Function(name, func(args ...any) (any, error) {
			xs := flatten(args)
			if len(xs) == 0 || slices.ContainsFunc(xs, math.IsNaN) {
				return math.NaN(), nil
			}
			return aggregate(xs), nil
		}, new(func(...any) float64)))
	}
	return options
}

// within reports whether prices lie within a percentage, the last argument, of
// each other: the highest less the lowest, against the midpoint of those two.
func within(args ...any) (any, error) {
	prices, limit := flatten(args[:len(args)-1]), runtime.ToFloat64(args[len(args)-1])
	if len(prices) == 0 {
		return false, nil
	}
	return spreadPct(slices.Min(prices), slices.Max(prices)) <= limit, nil
}

func spreadPct(low, high float64) float64 { return percent(high-low, (low+high)/2) }

func flatten(args []any) []float64 {
	xs := make([]float64, 0, len(args))
	for _, arg := range args {
		switch arg := arg.(type) {
		case []float64:
			xs = append(xs, arg...)
		case []int:
			for _, n := range arg {
				xs = append(xs, float64(n))
			}
		case []any:
			xs = append(xs, flatten(arg)...)
		default:
			xs = append(xs, runtime.ToFloat64(arg))
		}
	}
	return xs
}
