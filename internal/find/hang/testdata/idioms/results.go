package idioms

import "os"

// Errand's State is exported for reading. No user sets it before Wait.
type Errand struct {
	State  *os.ProcessState
	result chan error
}

func NewErrand(work func() error) *Errand {
	e := &Errand{result: make(chan error)}
	go func() { e.result <- work() }()
	return e
}

func (e *Errand) Wait() error {
	if e.State != nil {
		return os.ErrClosed
	}
	e.State, _ = new(os.Process).Wait()
	return <-e.result
}
