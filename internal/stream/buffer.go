package stream

import (
	"math/bits"
	"sync"
)

// buffer is a pooled run of bytes.
type buffer struct{ data []byte }

// Buffers come in powers of two.
const smallestClass, largestClass = 9, 22

var bufferPools [largestClass + 1]sync.Pool

func sizeClass(size int) int {
	return max(bits.Len(uint(max(size-1, 0))), smallestClass)
}

// newBuffer returns size bytes of any content.
func newBuffer(size int) *buffer {
	class := sizeClass(size)
	if class > largestClass {
		return &buffer{make([]byte, size)}
	}
	b, _ := bufferPools[class].Get().(*buffer)
	if b == nil {
		b = &buffer{make([]byte, 1<<class)}
	}
	b.data = b.data[:size]
	return b
}

// release gives the buffer up. It may be nil.
func (b *buffer) release() {
	if b == nil {
		return
	}
	if class := sizeClass(cap(b.data)); class <= largestClass {
		bufferPools[class].Put(b)
	}
}
