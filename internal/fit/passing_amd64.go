package fit

import "golang.org/x/sys/cpu"

var useAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA

func passing(blocks [][lanes]float32, unit []float32) uint64 {
	if useAVX2 {
		return passingAVX2(blocks, unit)
	}
	return passingPortable(blocks, unit)
}

//go:noescape
func passingAVX2(blocks [][lanes]float32, unit []float32) uint64
