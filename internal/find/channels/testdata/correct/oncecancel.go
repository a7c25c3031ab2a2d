package p

import (
	"context"
	"sync"
	"time"
)

// The cancel function is wrapped, and the failed constructor calls the wrapper.
type T struct{ cancel func() }

func Open(check func() error, beat func()) (*T, error) {
	ctx, cancel := context.WithCancel(context.Background())
	t := &T{cancel: cancel}
	abort := sync.OnceFunc(cancel)
	go func() {
		for {
			select {
			case <-time.After(time.Second):
				beat()
			case <-ctx.Done():
				return
			}
		}
	}()
	if err := check(); err != nil {
		abort()
		return nil, err
	}
	return t, nil
}
func (t *T) Close() { t.cancel() }
