package p

import (
	"context"
	"sync"
)

// On cancellation the rest of the count is taken back at once.
func All(ctx context.Context, jobs []func()) {
	var wg sync.WaitGroup
	wg.Add(len(jobs))
	for i, j := range jobs {
		if ctx.Err() != nil {
			wg.Add(i - len(jobs))
			break
		}
		go func() { defer wg.Done(); j() }()
	}
	wg.Wait()
}

// Start raises the count for a loop that Run, which the caller must run, lowers.
type Task struct{ wg sync.WaitGroup }

func (t *Task) Go(prepare func() error, f func()) (err error) {
	t.wg.Add(1)
	defer func() {
		if err != nil {
			t.wg.Done()
		}
	}()
	if err = prepare(); err != nil {
		return err
	}
	go func() { defer t.wg.Done(); f() }()
	return nil
}
func (t *Task) Wait() { t.wg.Wait() }
