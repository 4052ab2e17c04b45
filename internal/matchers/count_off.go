//go:build !counting

package matchers

// same compares two table entries. A build with the tag "counting" counts the calls.
func same(a, b uint16) bool { return a == b }
