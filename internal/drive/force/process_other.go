//go:build !unix

package force

import "os/exec"

// endWithChildren does nothing: without process groups, Cancel kills the command alone.
func endWithChildren(*exec.Cmd) {}
