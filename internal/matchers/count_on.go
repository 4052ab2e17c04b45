//go:build counting

package matchers

// Comparisons counts the comparisons of table entries, for the experiments in
// bench/paper. Only one goroutine may match at a time in such a build.
var Comparisons uint64

func same(a, b uint16) bool {
	Comparisons++
	return a == b
}
