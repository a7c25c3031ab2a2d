package views

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// accesses are the steps of a schedule that read or write shared variables.
type accesses []machine.Event

// causeOf picks from a schedule the two steps whose order best explains it, and words them.
func causeOf(sc *scene, events []machine.Event) string {
	list := accesses(slices.DeleteFunc(slices.Clone(events), func(e machine.Event) bool {
		_, isShown := sc.state.Step(e)
		return !isShown || e.Local == nil || !isRead(e) && !isWrite(e)
	}))
	show := func(i int) string {
		step, _ := sc.state.Step(list[i])
		return fmt.Sprintf("goroutine %d %s (%s)", step.Goroutine, step.Text, step.Pos)
	}
	if read, write, ok := list.lostUpdate(); ok {
		return show(read) + " before " + show(write)
	}
	reads := list.lastReads(sc.owners)
	for _, read := range reads {
		if write := list.nextWrite(read); write >= 0 && !isWrite(list[read]) {
			return show(read) + " before " + show(write)
		}
	}
	switch {
	case len(list) == 0:
		return ""
	case len(reads) == 0:
		return show(len(list) - 1)
	}
	for write, e := range slices.Backward(list[:reads[0]]) {
		if isWrite(e) && e.Addr == list[reads[0]].Addr {
			return show(reads[0]) + " and goes on, after " + show(write)
		}
	}
	return show(reads[0]) + " and goes on, since nothing has written it"
}

// lostUpdate finds a read, and another goroutine's write that the reader then blindly overwrites.
func (list accesses) lostUpdate() (read, write int, ok bool) {
	for read, r := range slices.Backward(list) {
		own := slices.IndexFunc(list[read+1:], func(e machine.Event) bool { return e.G == r.G && e.Addr == r.Addr })
		if isWrite(r) || own < 0 || isRead(list[read+1+own]) {
			continue
		}
		if write := list.nextWrite(read); write >= 0 && write <= read+own {
			return read, write, true
		}
	}
	return 0, 0, false
}

// nextWrite returns the first write by another goroutine to what a step has read, or -1.
func (list accesses) nextWrite(read int) int {
	for i, e := range list {
		if i > read && e.G != list[read].G && isWrite(e) && e.Addr == list[read].Addr {
			return i
		}
	}
	return -1
}

// lastReads returns the last read of each of the goroutines, the latest first.
func (list accesses) lastReads(goroutines []int) (reads []int) {
	seen := map[int]bool{}
	for i, e := range slices.Backward(list) {
		if isRead(e) && slices.Contains(goroutines, e.G) && !seen[e.G] {
			seen[e.G], reads = true, append(reads, i)
		}
	}
	return reads
}

func isRead(e machine.Event) bool {
	switch e.Kind {
	case machine.Read, machine.Receive:
		return true
	case machine.Sync:
		return e.Prim != model.Unlock && e.Prim != model.RUnlock && e.Prim != model.Close
	}
	return e.Kind == machine.Atomic && e.Prim != model.AtomicStore
}

func isWrite(e machine.Event) bool {
	switch e.Kind {
	case machine.Write, machine.Send, machine.Sync:
		return true
	}
	return e.Kind == machine.Atomic && e.OK
}
