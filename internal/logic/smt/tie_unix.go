//go:build unix

package smt

import (
	"os"
	"os/exec"
	"strconv"
	"syscall"
)

// tie arranges for child to be killed when this program ends, until untie is
// called. A shell waits on a pipe that only this program can write to, and
// that the kernel closes however the program ends. Where there is no shell,
// z3 ends after the question in hand.
func tie(child *os.Process) (untie func()) {
	guard := exec.Command("/bin/sh", "-c", `read line; kill -9 "$0"`, strconv.Itoa(child.Pid))
	// In a group of its own, it survives the terminal's interrupt, which z3
	// takes to cancel only the question in hand.
	guard.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if _, err := guard.StdinPipe(); err != nil || guard.Start() != nil {
		return func() {}
	}
	return func() {
		guard.Process.Kill()
		guard.Wait()
	}
}
