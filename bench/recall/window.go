package main

import (
	"iter"
	"math"
)

// lengths are the 26 windows that the peers try, evenly spaced in ratio.
var lengths = func() (all [26]int) {
	for i := range all {
		all[i] = int(math.Round(shortest * math.Pow(longest/shortest, float64(i)/float64(len(all)-1))))
	}
	return all
}()

// draw joins a shape's turning points by straight legs of about one length,
// over n points, and z-normalises them.
func draw(shape []float64, n int) []float64 {
	line := make([]float64, n)
	legs := len(shape) - 1
	for leg := range legs {
		from, to := (leg*(n-1)+legs/2)/legs, ((leg+1)*(n-1)+legs/2)/legs
		for i := from; i <= to; i++ {
			line[i] = shape[leg] + (shape[leg+1]-shape[leg])*float64(i-from)/float64(to-from)
		}
	}
	normalise(line)
	return line
}

// normalise gives values a mean of 0 and a deviation of 1.
func normalise(values []float64) {
	var sum, squares float64
	for _, v := range values {
		sum, squares = sum+v, squares+v*v
	}
	mean := sum / float64(len(values))
	scale := 1 / math.Sqrt(squares/float64(len(values))-mean*mean)
	for i, v := range values {
		values[i] = (v - mean) * scale
	}
}

// blockTicks is few enough for a block's sums to keep their digits and to stay
// in the cache.
const blockTicks = 1 << 13

// block holds running sums over a part of the prices, from which any window's
// statistics follow in constant time. Entry i sums all before i.
type block struct {
	offset  int // of its first price
	fresh   int // its first price that the block before did not have
	ticks   int
	sums    []float64
	squares []float64
	twice   []float64 // the running sum of sums
}

// blocks covers the prices with blocks that overlap by the longest window.
func blocks(prices []float64) iter.Seq[*block] {
	return func(yield func(*block) bool) {
		const room = longest + blockTicks + 2
		b := &block{sums: make([]float64, room), squares: make([]float64, room), twice: make([]float64, room)}
		for start := 0; start < len(prices); start += blockTicks {
			b.offset = max(0, start-longest)
			part := prices[b.offset:min(start+blockTicks, len(prices))]
			b.fresh, b.ticks = start-b.offset, len(part)
			for i, price := range part {
				price -= part[0]
				b.sums[i+1], b.squares[i+1] = b.sums[i]+price, b.squares[i]+price*price
				b.twice[i+2] = b.twice[i+1] + b.sums[i+1]
			}
			if !yield(b) {
				return
			}
		}
	}
}

// starts returns the first and last start of the windows of n ticks that end
// among the block's fresh prices.
func (b *block) starts(n int) (first, last int) { return max(0, b.fresh-n+1), b.ticks - n }

// variance is that of the n prices from start.
func (b *block) variance(start, n int) float64 {
	mean := (b.sums[start+n] - b.sums[start]) / float64(n)
	return (b.squares[start+n]-b.squares[start])/float64(n) - mean*mean
}

func (b *block) window(start, n int) span { return span{b.offset + start, b.offset + start + n - 1} }
