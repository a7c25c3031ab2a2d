package p

import (
	"slices"
	"sync"
	"time"
)

// A failed constructor runs the clean-ups that it has gathered.
type App struct{ undo []func() }

func (a *App) Close() {
	for _, f := range slices.Backward(a.undo) {
		f()
	}
	a.undo = nil
}
func every(d time.Duration, f func()) (stop func()) {
	quit := make(chan struct{})
	go func() {
		for {
			select {
			case <-quit:
				return
			case <-time.After(d):
				f()
			}
		}
	}()
	return sync.OnceFunc(func() { close(quit) })
}
func Open(beat func(), check func() error) (*App, error) {
	a := new(App)
	a.undo = append(a.undo, every(time.Second, beat))
	ok := false
	defer func() {
		if !ok {
			a.Close()
		}
	}()
	if err := check(); err != nil {
		return nil, err
	}
	ok = true
	return a, nil
}
