//go:build unix

package smt

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// fakeZ3 writes a shell script that stands in for z3.
func fakeZ3(t *testing.T, body string) string {
	path := filepath.Join(t.TempDir(), "z3")
	if err := os.WriteFile(path, []byte("#!/bin/sh\n"+body+"\n"), 0o755); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestBrokenZ3(t *testing.T) {
	defer func(d time.Duration) { patience = d }(patience)
	for _, test := range []struct {
		body, want string
		patience   time.Duration
	}{
		{"exit 1", "it died", time.Minute},
		{"exec sleep 60", "stopped answering", time.Millisecond},
		{`echo '(error "bad")'; echo unsat; echo ` + endOfAnswer, "bad", time.Minute},
	} {
		patience = test.patience
		s := Z3{Path: fakeZ3(t, test.body)}
		valid, _, err := s.Prove(Lt(x, y), 0)
		if valid || !errors.Is(err, ErrFailed) || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%s: got %v, %v", test.body, valid, err)
		}
	}
}

// The stand-in is busy, so never sees its input close. It inherits a pipe,
// which reaches its end once both the stand-in and its parent have gone.
func TestNoZ3OutlivesItsParent(t *testing.T) {
	if path := os.Getenv("SMT_TEST_Z3"); path != "" {
		p, err := start(path)
		if err != nil {
			t.Fatal(err)
		}
		defer p.stop()
		p.out.ReadString('\n')
		fmt.Fprintln(os.NewFile(3, "pipe"), "started")
		time.Sleep(time.Minute)
		return
	}
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	parent := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	parent.Env = append(os.Environ(), "SMT_TEST_Z3="+fakeZ3(t, ": >&3 && echo && exec sleep 60"))
	parent.ExtraFiles = []*os.File{w}
	if err := parent.Start(); err != nil {
		t.Fatal(err)
	}
	w.Close()
	r.SetReadDeadline(time.Now().Add(30 * time.Second))
	_, err = r.Read(make([]byte, 1))
	parent.Process.Kill()
	parent.Wait()
	if err != nil {
		t.Fatalf("z3 did not start: %v", err)
	}
	if _, err := io.ReadAll(r); err != nil {
		t.Errorf("z3 outlived its parent: %v", err)
	}
}
