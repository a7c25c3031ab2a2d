package vettool

import (
	"runtime"

	"golang.org/x/sys/unix"
)

// askForHugePages marks the next size bytes of the heap for transparent huge pages. Most
// runs touch each page once and exit, so page faults are a large part of their time.
func askForHugePages(size int) {
	unix.Madvise(make([]byte, size), unix.MADV_HUGEPAGE) // only advice, so an error is harmless
	runtime.GC()                                         // frees the block for use
}
