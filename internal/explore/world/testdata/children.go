package children

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os/exec"
	"strings"
	"time"
)

func OneAfterTheOther(ctx context.Context, name string) ([]byte, error) {
	cmd := exec.CommandContext(ctx, name)
	stdout, _ := cmd.StdoutPipe()
	stderr, _ := cmd.StderrPipe()
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	io.Copy(io.Discard, stderr) // hangs; fixed: go io.Copy(io.Discard, stderr)
	out, _ := io.ReadAll(stdout)
	return out, cmd.Wait()
}

func WaitsFirst(name string) ([]byte, error) {
	cmd := exec.Command(name)
	stdout, _ := cmd.StdoutPipe()
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	cmd.Wait() // hangs; fixed: defer cmd.Wait()
	return io.ReadAll(stdout)
}

func StopsReading(name string) error {
	cmd := exec.Command(name)
	stdout, _ := cmd.StdoutPipe()
	if err := cmd.Start(); err != nil {
		return err
	}
	for sc := bufio.NewScanner(stdout); sc.Scan(); {
		if strings.HasPrefix(sc.Text(), "match") {
			// fixed: cmd.Process.Kill()
			break
		}
	}
	return cmd.Wait() // hangs
}

func FeedsBeforeReading(name string, input []byte) ([]byte, error) {
	cmd := exec.Command(name)
	stdin, _ := cmd.StdinPipe()
	stdout, _ := cmd.StdoutPipe()
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	feed := func() {
		stdin.Write(input) // hangs
		stdin.Close()
	}
	feed() // fixed: go feed()
	out, _ := io.ReadAll(stdout)
	return out, cmd.Wait()
}

func LeavesInputOpen(name string, input []byte) error {
	cmd := exec.Command(name)
	stdin, _ := cmd.StdinPipe()
	defer stdin.Close()
	if err := cmd.Start(); err != nil {
		return err
	}
	stdin.Write(input)
	// fixed: stdin.Close()
	return cmd.Wait() // hangs
}

func OutputIntoPipe(name string) ([]byte, error) {
	pr, pw := io.Pipe()
	cmd := exec.Command(name)
	cmd.Stdout = pw
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	go func() { cmd.Wait() }() // fixed: go func() { pw.CloseWithError(cmd.Wait()) }()
	return io.ReadAll(pr)      // hangs
}

func StopsDecoding(name string) error {
	cmd := exec.Command(name)
	stdout, _ := cmd.StdoutPipe()
	if err := cmd.Start(); err != nil {
		return err
	}
	for dec := json.NewDecoder(stdout); dec.More(); {
		var n int
		if dec.Decode(&n) != nil || n < 0 {
			// fixed: io.Copy(io.Discard, stdout)
			break
		}
	}
	return cmd.Wait() // hangs
}

// The rest is correct.

func NeverAsked(name string) error {
	cmd := exec.Command(name)
	stdin, _ := cmd.StdinPipe()
	cmd.StdoutPipe()
	if err := cmd.Start(); err != nil {
		return err
	}
	stdin.Close()
	return cmd.Wait()
}

func OneValueEach(names []string) (v struct{ Name string }, err error) {
	for _, name := range names {
		cmd := exec.Command(name)
		stdout, _ := cmd.StdoutPipe()
		if err := cmd.Start(); err != nil {
			return v, err
		}
		json.NewDecoder(stdout).Decode(&v)
		cmd.Wait()
	}
	return v, nil
}

func AllLines(name string, each func(string)) error {
	cmd := exec.Command(name)
	stdout, _ := cmd.StdoutPipe()
	cmd.Stderr = cmd.Stdout
	if err := cmd.Start(); err != nil {
		return err
	}
	for sc := bufio.NewScanner(stdout); sc.Scan(); {
		each(sc.Text())
	}
	return cmd.Wait()
}

func Dialogue(name string, questions [][]byte) error {
	cmd := exec.Command(name)
	stdin, _ := cmd.StdinPipe()
	stdout, _ := cmd.StdoutPipe()
	if err := cmd.Start(); err != nil {
		return err
	}
	answers := bufio.NewReader(stdout)
	for _, q := range questions {
		stdin.Write(q)
		answer, _ := answers.ReadString('\n')
		fmt.Println(answer)
	}
	stdin.Close()
	return cmd.Wait()
}

func KilledInTime(name string) error {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	cmd := exec.CommandContext(ctx, name)
	cmd.StdoutPipe()
	return cmd.Run()
}

func Pipeline(first, second string) ([]byte, error) {
	a, b := exec.Command(first), exec.Command(second)
	b.Stdin, _ = a.StdoutPipe()
	if err := a.Start(); err != nil {
		return nil, err
	}
	out, err := b.Output()
	if err != nil {
		a.Process.Kill()
	}
	a.Wait()
	return out, err
}
