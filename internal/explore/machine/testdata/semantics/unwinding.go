package semantics

import "runtime"

// Outcomes: 1
func outerPanicOutlivesInnerOne() (n int) {
	defer func() { n = recover().(int) }()
	defer func() {
		defer func() { recover() }()
		panic(2)
	}()
	panic(1)
}

// Outcomes: 2
func laterPanicReplacesEarlierOne() (n int) {
	defer func() { n = recover().(int) }()
	defer func() { panic(2) }()
	panic(1)
}

// Outcomes: 0
func goexitOutlivesRecoveredPanic() (n int) {
	done := make(chan int)
	go func() {
		defer close(done)
		func() {
			defer func() { recover() }()
			defer func() { panic(1) }()
			runtime.Goexit()
		}()
		n = 1
	}()
	<-done
	return n
}

type stopper struct{}

func (stopper) stop() { recover() }

func stopAny[S interface{ stop() }](s S) { s.stop() }

// Outcomes: 0
func methodValueRecovers() int {
	stop := stopper{}.stop
	defer stop()
	panic(1)
}

// Outcomes: crash
func instanceIsNoWrapper() int {
	defer stopAny(stopper{})
	panic(1)
}
