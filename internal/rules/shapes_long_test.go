//go:build integration

package rules_test

import "testing"

// Nine points have seven million orderings, too many for the quick tests.
func TestLongShapesOverAllOrderings(t *testing.T) {
	for _, shape := range plainShapes() {
		if len(shape.Patterns[0]) >= longShape {
			t.Run(shape.Name, func(t *testing.T) {
				t.Parallel()
				agreeOnAllOrderings(t, shape, spacings[:1])
			})
		}
	}
}
