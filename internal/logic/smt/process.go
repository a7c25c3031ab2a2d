package smt

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"time"
)

// InstallCommand returns the command that installs Z3 on this system.
func InstallCommand() string {
	switch runtime.GOOS {
	case "linux":
		return "sudo apt-get install z3"
	case "darwin":
		return "brew install z3"
	}
	return "pip install z3-solver"
}

func missing() error {
	return fmt.Errorf("%w; install it with `%s`", ErrMissing, InstallCommand())
}

func failure(why string) error {
	return fmt.Errorf("%w: %s; if it is damaged, install it again with `%s`", ErrFailed, why, InstallCommand())
}

// Identity returns a word that changes when the z3 on PATH is installed,
// removed or replaced. It starts no process, so it suits a cache key.
func Identity() string {
	if path, err := exec.LookPath("z3"); err == nil {
		if info, err := os.Stat(path); err == nil {
			return fmt.Sprintf("z3-%x-%x", info.Size(), info.ModTime().UnixNano())
		}
	}
	return "z3-absent"
}

// Version asks the z3 on PATH for its version, such as "4.8.12".
func Version() (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	out, err := exec.CommandContext(ctx, "z3", "-version").Output()
	if err != nil {
		return "", startError(err)
	}
	words := strings.Fields(string(out))
	if len(words) < 3 || words[1] != "version" {
		return "", failure(fmt.Sprintf("it gave its version as %.60q", out))
	}
	return words[2], nil
}

func startError(err error) error {
	if errors.Is(err, exec.ErrNotFound) || errors.Is(err, fs.ErrNotExist) {
		return missing()
	}
	return failure(err.Error())
}

// patience is how long to wait for each DefaultLimit steps. It is no budget,
// but a guard against a z3 that hangs without counting steps.
var patience = time.Minute

// A process is a running "z3 -in".
type process struct {
	cmd   *exec.Cmd
	in    io.Writer
	out   *bufio.Reader
	kill  func() // ends the process and any exchange with it
	untie func()
}

func start(path string) (*process, error) {
	cmd := exec.Command(path, "-in", "-memory:2048")
	in, err := cmd.StdinPipe()
	if err != nil {
		return nil, failure(err.Error())
	}
	out, err := cmd.StdoutPipe()
	if err != nil {
		return nil, failure(err.Error())
	}
	if err := cmd.Start(); err != nil {
		return nil, startError(err)
	}
	// An idle z3 exits when its input closes, but a busy one does not read.
	untie := tie(cmd.Process)
	kill := func() {
		cmd.Process.Kill()
		in.Close()
		out.Close()
	}
	return &process{cmd: cmd, in: in, out: bufio.NewReader(out), kill: kill, untie: untie}, nil
}

func (p *process) stop() {
	p.kill()
	p.untie()
	p.cmd.Wait()
}

const endOfAnswer = "end-of-answer"

// exchange sends commands and returns all that they print.
func (p *process) exchange(commands string, limit int) (string, error) {
	timer := time.AfterFunc(patience*time.Duration(min(1+limit/DefaultLimit, 1000)), p.kill)
	defer timer.Stop()

	// Writing beside the read keeps a flood of errors from filling both pipes.
	// If the write fails, so does the read.
	go io.WriteString(p.in, commands+`(echo "`+endOfAnswer+`")`+"\n")

	var out strings.Builder
	for {
		line, err := p.out.ReadString('\n')
		switch {
		case err != nil && !timer.Stop():
			return "", failure("it stopped answering")
		case err != nil:
			return "", failure("it died")
		case strings.Trim(line, "\"\r\n") == endOfAnswer:
			return strings.TrimSpace(out.String()), nil
		}
		out.WriteString(line)
	}
}
