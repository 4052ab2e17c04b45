//go:build !amd64

package fit

func passing(blocks [][lanes]float32, unit []float32) uint64 { return passingPortable(blocks, unit) }
