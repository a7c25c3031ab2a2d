//go:build go1.21

package gate

import (
	"regexp"
	"runtime"
	"strconv"
	"strings"
)

// How often the others get the processor before one that is still running counts as busy,
// and how often once it does. A loop that spins or polls would never come to rest.
const (
	maxYields  = 30
	busyYields = 3
)

// A goroutine is what a stack dump says of one. Unlike synctest, a dump shows those that
// wait for a mutex.
type goroutine struct {
	id       int
	moves    bool
	inBubble bool
}

var (
	header = regexp.MustCompile(`(?m)^goroutine (\d+) [^[\n]*\[(.*)`)
	moving = regexp.MustCompile(`^(running|runnable|syscall|preempted|copystack|GC )`)
)

func parseDump(dump []byte) (all []goroutine) {
	for _, m := range header.FindAllStringSubmatch(string(dump), -1) {
		id, _ := strconv.Atoi(m[1])
		all = append(all, goroutine{id, moving.MatchString(m[2]), strings.Contains(m[2], "synctest")})
	}
	return all
}

// running describes the caller's goroutine.
func running() goroutine {
	dump := make([]byte, 128)
	return parseDump(dump[:runtime.Stack(dump, false)])[0]
}

// others describes all goroutines but the caller's.
func others() []goroutine {
	for size := 1 << 16; ; size *= 2 {
		dump := make([]byte, size)
		if n := runtime.Stack(dump, true); n < size {
			return parseDump(dump[:n])[1:]
		}
	}
}

// settle returns when every other goroutine is at a gate, blocked, ended or busy.
func (c *controller) settle() {
	for yields, again := 1, true; again; yields++ {
		runtime.Gosched()
		again = false
		busy := map[int]bool{}
		for _, g := range others() {
			if !g.moves {
				continue
			}
			if c.busy[g.id] || yields >= maxYields {
				busy[g.id] = true
			}
			again = again || !busy[g.id] || yields < busyYields
		}
		c.busy = busy
	}
}
