package rules

import "testing"

func TestLibraryLoads(t *testing.T) {
	if len(Shapes()) < 15 {
		t.Fatal(ShapeNames())
	}
}
