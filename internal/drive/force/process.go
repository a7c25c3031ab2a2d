package force

import (
	"context"
	"os"
	"os/exec"
	"time"
)

// timeLimit bounds one run of one test, which gives its verdict within seconds.
const timeLimit = 30 * time.Second

// An execution is one run of one test.
type execution struct {
	output   string
	failure  error // how the process ended, unless with status 0
	timedOut bool
}

// execute runs a test in an empty folder, where a made-up file name names nothing.
func (r *Runner) execute(ctx context.Context, program, test string, env ...string) (*execution, error) {
	dir, err := os.MkdirTemp(r.temp, "")
	if err != nil {
		return nil, err
	}
	// The test binary's own limit would print stacks, which could pass for a verdict.
	limited, cancel := context.WithTimeout(ctx, timeLimit)
	defer cancel()
	var output clippedBuffer
	cmd := command(limited, program, "-test.run=^"+test+"$", "-test.v")
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, &output, &output
	cmd.Env = append(append(cmd.Environ(), "TMPDIR="+dir, "TMP="+dir), env...)
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	failure := cmd.Wait()
	cmd.Cancel() // for the processes that the test has left running
	if cmd.ProcessState.Success() {
		failure = nil // they may have held its output open
	}
	return &execution{output: output.String(), failure: failure, timedOut: limited.Err() != nil}, ctx.Err()
}

// command returns a command that ends with ctx, together with the processes that it starts.
func command(ctx context.Context, name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.WaitDelay = time.Second
	endWithChildren(cmd)
	return cmd
}

// clipSize is how much is kept of each end of a test's output. A loop that spins may log.
const clipSize = 1 << 20

// A clippedBuffer keeps the beginning and the end of what is written to it.
type clippedBuffer struct{ data []byte }

func (b *clippedBuffer) Write(p []byte) (int, error) {
	b.data = append(b.data, p...)
	if len(b.data) > 3*clipSize {
		b.data = append(b.data[:clipSize], b.data[len(b.data)-clipSize:]...)
	}
	return len(p), nil
}

func (b *clippedBuffer) String() string { return string(b.data) }
