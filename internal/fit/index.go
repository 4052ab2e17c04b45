package fit

// The index finds the few patterns that some prices may fit well enough.
//
// Less their mean and scaled to length 1, a pattern and a window are unit
// vectors, and the fit is their dot product. Two things make that cheap:
//
//  1. A fit of f puts the vectors within sqrt(2-2f) of each other, and so their
//     slopes too: their dot products with one rising line. Patterns are sorted
//     by slope, and only those within reach are tried.
//  2. They are tried eight at a time, in float32, with AVX2 where there is any.
//
// The index only proposes. It leaves slack for float32's rounding, and Of
// decides, so every processor gives the same alerts.

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
)

const (
	lanes = 8
	// MaxPoints is the longest pattern that an index takes.
	MaxPoints = 64
	// slack is many times what float32 can lose in a dot product of that length.
	slack = 1e-4
	// batch is how many blocks one call of the kernel tests: a bit each of a word.
	batch = 64 / lanes
)

// Wanted is a pattern and the least fit that is of use, which is above zero.
type Wanted struct {
	Pattern []float64
	Least   float64
}

// Index is a set of patterns. It is read-only and may be shared.
type Index struct{ shelves []shelf }

// shelf is the patterns of one length, in blocks of eight.
type shelf struct {
	points int
	line   []float64 // the unit vector of a steady rise
	reach  float64   // how far a slope can be from that of a pattern that fits
	ids    []int32
	// A block is a row for each point, then a row of the least fits.
	rows [][lanes]float32
	// starts[i] is the first pattern with a slope in bucket i or above.
	starts [slopeBuckets + 1]int32
}

const slopeBuckets = 128

func bucket(slope float64) int { return min(max(int((slope+1)*(slopeBuckets/2)), 0), slopeBuckets-1) }

// NewIndex indexes patterns of up to MaxPoints points.
func NewIndex(wanted []Wanted) *Index {
	x := &Index{}
	var byLength [MaxPoints + 1][]int32
	for id, w := range wanted {
		byLength[len(w.Pattern)] = append(byLength[len(w.Pattern)], int32(id))
	}
	for points, ids := range byLength {
		if len(ids) > 0 {
			x.shelves = append(x.shelves, newShelf(points, ids, wanted))
		}
	}
	return x
}

func newShelf(points int, ids []int32, wanted []Wanted) shelf {
	s := shelf{points: points, line: make([]float64, points)}
	for i := range s.line {
		s.line[i] = (float64(i) - float64(points-1)/2) / math.Sqrt(float64(points*(points*points-1))/12)
	}
	type entry struct {
		id     int32
		unit   []float32
		bucket int
	}
	var entries []entry
	for _, id := range ids {
		unit := make([]float32, points)
		if slope, ok := s.normalise(unit, wanted[id].Pattern); ok { // a flat pattern fits nothing
			entries = append(entries, entry{id, unit, bucket(slope)})
			s.reach = max(s.reach, math.Sqrt(2-2*(wanted[id].Least-slack)))
		}
	}
	slices.SortStableFunc(entries, func(a, b entry) int { return cmp.Compare(a.bucket, b.bucket) })
	s.rows = make([][lanes]float32, (len(entries)+lanes-1)/lanes*(points+1))
	for i := range len(s.rows) / (points + 1) * lanes {
		block := s.rows[i/lanes*(points+1):]
		if i >= len(entries) {
			block[points][i%lanes] = 2 // an empty lane never passes
			continue
		}
		for k, value := range entries[i].unit {
			block[k][i%lanes] = value
		}
		block[points][i%lanes] = float32(wanted[entries[i].id].Least - slack)
		s.ids = append(s.ids, entries[i].id)
		s.starts[entries[i].bucket+1]++
	}
	for i := range slopeBuckets {
		s.starts[i+1] += s.starts[i]
	}
	return s
}

// normalise writes the unit vector of some values and returns its slope. It
// reports false if they are flat.
func (s *shelf) normalise(unit []float32, values []float64) (slope float64, ok bool) {
	unit, line := unit[:len(values)], s.line[:len(values)]
	var sum, squares float64
	for i, value := range values {
		d := value - values[0]
		sum, squares, slope = sum+d, squares+d*d, slope+d*line[i]
	}
	if !(squares > 1e-200 && squares < 1e200) {
		return s.normaliseExtreme(unit, values)
	}
	mean := sum / float64(len(values))
	scale := 1 / math.Sqrt(squares-sum*mean)
	for i, value := range values {
		unit[i] = float32((value - values[0] - mean) * scale)
	}
	return slope * scale, true
}

// normaliseExtreme is for values whose squares would leave the range of a float.
func (s *shelf) normaliseExtreme(unit []float32, values []float64) (slope float64, ok bool) {
	spread := measure(values, values)
	if spread.height == 0 {
		return 0, false
	}
	scaled := make([]float64, len(values))
	for i, value := range values {
		scaled[i] = spread.deviation(value)
	}
	return s.normalise(unit, scaled)
}

// Find appends the place of every pattern that the last prices fit at least as
// well as wanted, and of a few that they nearly do.
func (x *Index) Find(prices []float64, out []int32) []int32 {
	var unit [MaxPoints]float32
	for i := range x.shelves {
		s := &x.shelves[i]
		if s.points > len(prices) {
			break
		}
		slope, ok := s.normalise(unit[:], prices[len(prices)-s.points:])
		if !ok {
			continue
		}
		from, to := int(s.starts[bucket(slope-s.reach)])/lanes, (int(s.starts[bucket(slope+s.reach)+1])+lanes-1)/lanes
		for ; from < to; from += batch {
			blocks := s.rows[from*(s.points+1) : min(from+batch, to)*(s.points+1)]
			for passed := passing(blocks, unit[:s.points]); passed != 0; passed &= passed - 1 {
				out = append(out, s.ids[from*lanes+bits.TrailingZeros64(passed)])
			}
		}
	}
	return out
}

// passingPortable has a bit for each pattern, of up to eight blocks, whose dot
// product with unit is at least its least fit.
func passingPortable(blocks [][lanes]float32, unit []float32) (passed uint64) {
	for shift := 0; len(blocks) > 0; shift, blocks = shift+lanes, blocks[len(unit)+1:] {
		var d0, d1, d2, d3, d4, d5, d6, d7 float32 // an array would not stay in registers
		for k, u := range unit {
			row := &blocks[k]
			d0, d1, d2, d3 = d0+row[0]*u, d1+row[1]*u, d2+row[2]*u, d3+row[3]*u
			d4, d5, d6, d7 = d4+row[4]*u, d5+row[5]*u, d6+row[6]*u, d7+row[7]*u
		}
		for lane, dot := range [lanes]float32{d0, d1, d2, d3, d4, d5, d6, d7} {
			if dot >= blocks[len(unit)][lane] {
				passed |= 1 << (shift + lane)
			}
		}
	}
	return passed
}
