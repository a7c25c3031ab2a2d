package machine_test

import (
	"testing"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/tests/modeltest"
)

func TestGoVersions(t *testing.T) {
	const source = `package p

import "time"

func nilPanic() (seen bool) {
	defer func() { seen = recover() != nil }()
	panic(nil)
}

func stop() bool { return time.NewTimer(time.Millisecond).Stop() }

func staleTick() bool {
	t := time.NewTicker(time.Millisecond)
	t.Stop()
	select {
	case <-t.C:
		return true
	default:
		return false
	}
}

func drain() bool {
	t := time.NewTimer(time.Millisecond)
	if !t.Stop() {
		<-t.C
	}
	return len(t.C) == 0
}
`
	for version, want := range map[string]map[string]string{
		"1.20": {"nilPanic": "false", "stop": "false | true", "staleTick": "false | true", "drain": "true"},
		"1.22": {"nilPanic": "true", "stop": "false | true", "staleTick": "false | true", "drain": "true"},
		"1.23": {"nilPanic": "true", "stop": "true", "staleTick": "false", "drain": "true"},
	} {
		module := modeltest.Module{Path: "p", GoVersion: version, Files: map[string]string{"p.go": source}}
		u := modeltest.CheckModule(t, module).Extract(t)
		for name, want := range want {
			for _, reduce := range []bool{false, true} {
				if got, _ := outcomes(u.Program, modeltest.Func(t, u, name), machine.Config{}, reduce); got != want {
					t.Errorf("go %s, reduce %t: %s gives %s, want %s", version, reduce, name, got, want)
				}
			}
		}
	}
}
