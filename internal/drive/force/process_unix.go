//go:build unix

package force

import (
	"os/exec"
	"syscall"
)

// endWithChildren gives the command a process group of its own, which Cancel kills.
func endWithChildren(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
}
