// Package paths has code that is right or wrong according to which paths can run.
package paths

import (
	"errors"
	"sync"
)

type T struct {
	mu     sync.Mutex
	n      int
	shared bool
	log    interface{ Fatalf(string, ...any) }
}

func (t *T) Add() {
	t.mu.Lock()
	t.n++
	t.mu.Unlock()
}

func (t *T) Either(a, b bool) {
	if a || b {
		t.mu.Lock()
	}
	t.n++
	if a || b {
		t.mu.Unlock()
	}
}

func (t *T) Misspelt(a, b bool) {
	if a || b {
		t.mu.Lock()
	}
	t.n++
	if a {
		t.mu.Unlock()
	}
} // want `lock-leak`

func (t *T) notify(unlocked bool, each func(func())) {
	direct := t.n > 0 && unlocked
	each(func() { println(direct) })
	if direct {
		t.Add()
	}
}

func (t *T) NotifyLocked(each func(func())) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.notify(false, each)
}

func (t *T) NotifyWrongly(each func(func())) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.notify(true, each) // want `self-deadlock`
}

func (t *T) Fatal(err error) {
	t.mu.Lock()
	if err != nil {
		t.mu.Unlock()
		t.log.Fatalf("%v", err)
	}
	t.mu.Unlock()
}

func must(err error, fail func(error)) {
	if err != nil {
		fail(err)
		panic(err)
	}
}

func (t *T) Must(err error) {
	t.mu.Lock()
	if err != nil {
		t.mu.Unlock()
		must(err, nil)
	}
	t.mu.Unlock()
}

// Relay gets its lock back from a goroutine.
func (t *T) Relay() {
	t.mu.Lock()
	t.mu.Unlock()
	got := make(chan struct{})
	go func() {
		t.mu.Lock()
		close(got)
	}()
	<-got
	t.mu.Unlock()
}

// The leak of a callee hides nothing in its caller.
func (t *T) inner() {
	t.mu.Lock()
	if t.shared {
		return // want `lock-leak`
	}
	t.mu.Unlock()
}

func (t *T) Outer() error {
	t.inner()
	t.mu.Lock()
	if t.n == 0 {
		return errors.New("empty") // want `lock-leak`
	}
	t.mu.Unlock()
	return nil
}

// That one function releases the lock for another does not excuse every early return.
func (t *T) finish() { t.mu.Unlock() }

func (t *T) isEmpty() bool {
	t.mu.Lock()
	if t.n == 0 {
		return true // want `lock-leak`
	}
	t.finish()
	return false
}

func (t *T) claim() bool {
	t.mu.Lock()
	if t.n > 9 {
		return true
	}
	t.mu.Unlock()
	return false
}

func (t *T) Fill() {
	if !t.isEmpty() && t.claim() {
		t.n = 1
		t.finish()
	}
}

func Sweep(ts map[*T]bool) {
	for t := range ts {
		t.mu.Lock() // want `next round of its loop`
		if t.shared {
			continue
		}
		t.mu.Unlock()
	}
}

// The first reader takes the room, and the last gives it up.
var (
	room, counting sync.Mutex
	readers        int
)

func enter() {
	counting.Lock()
	defer counting.Unlock()
	if readers == 0 {
		room.Lock()
	}
	readers++
}

func leave() {
	counting.Lock()
	defer counting.Unlock()
	if readers--; readers == 0 {
		room.Unlock()
	}
}

func Read(f func()) {
	enter()
	f()
	leave()
}

var (
	once     sync.Once
	settings sync.Mutex
	loaded   bool
)

func Load() {
	once.Do(func() {
		settings.Lock()
		defer settings.Unlock()
		loaded = true
	})
}

func Amend() {
	settings.Lock()
	defer settings.Unlock()
	if loaded {
		once.Do(func() { panic("loaded, but not by Load") })
	}
}

// Freeze keeps the others out for the rest of the process.
func Freeze(stop chan int) {
	go func() {
		<-stop
		settings.Lock()
	}()
}

func Seal() { settings.Lock() }

func Forget() {
	settings.Lock() // want `nothing unlocks it`
	loaded = false
}

// A deferred call that meets the leaked lock is no second bug.
func (t *T) Counted(err error) error {
	defer t.Add()
	t.mu.Lock()
	if err != nil {
		return err // want `lock-leak`
	}
	t.mu.Unlock()
	return nil
}

// What was seen under the lock may have changed by the time that it is taken again.
func (t *T) CheckTwice() {
	t.mu.Lock()
	if t.shared {
		t.mu.Unlock()
		return
	}
	t.mu.Unlock()
	t.mu.Lock()
	if t.shared {
		return // want `lock-leak`
	}
	t.mu.Unlock()
}

func (t *T) TwiceIfShared() {
	for range 2 {
		if t.shared {
			t.mu.Lock()
		}
		if t.shared {
			t.mu.Unlock()
		}
	}
}

func (t *T) flushAndUnlock() {
	if t.n == 0 {
		t.mu.Unlock()
		return
	}
	if t.shared {
		return // want `other paths unlock it for the caller`
	}
	t.mu.Unlock()
}

// Handing the lock to a goroutine on one path excuses no other.
func (t *T) Flush(skip bool) {
	t.mu.Lock()
	if skip {
		return // want `lock-leak`
	}
	go t.flushAndUnlock()
}

type txn interface {
	LockForUpdate()
	Unlock()
}

func (t *T) Update(tx txn) {
	t.mu.Lock()
	defer t.mu.Unlock()
	tx.LockForUpdate()
	tx.Unlock()
	t.Add() // want `self-deadlock`
}

func Open(load func(*T) error) (*T, error) {
	t := new(T)
	t.mu.Lock()
	if err := load(t); err != nil {
		return nil, err
	}
	t.mu.Unlock()
	return t, nil
}
