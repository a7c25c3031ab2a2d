package vettool

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// The heap sizes that steer the collector.
const (
	quietHeap = 64 << 20  // there is no collection below this
	roomyHeap = 380 << 20 // the heap may triple between collections up to this
	minGrowth = 50        // and may always grow by this percentage

	// At GOGC=100 the runtime's least goal is 4 MB, so this percentage makes it quietHeap.
	maxGrowth = 100 * quietHeap / (4 << 20)
)

// PaceCollector suits the collector to a process that builds one package's syntax, types and
// model and keeps most of them to its end. By default it would mark that growing heap again
// at each doubling from 4 MB, and then let a large one double. GOGC overrides this.
func PaceCollector() {
	if os.Getenv("GOGC") != "" {
		return
	}
	debug.SetGCPercent(maxGrowth)
	afterEachCollection(func() {
		live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
		metrics.Read(live)
		debug.SetGCPercent(growth(live[0].Value.Uint64()))
	})
}

// growth returns the percentage by which a heap of this many live bytes may grow.
func growth(live uint64) int {
	goal := max(quietHeap, min(3*live, roomyHeap))
	return min(max(int(100*goal/max(live, 1))-100, minGrowth), maxGrowth)
}

func afterEachCollection(f func()) {
	runtime.AddCleanup(new(*byte), func(struct{}) {
		f()
		afterEachCollection(f)
	}, struct{}{})
}
