package locks

import "sync"

type Store struct {
	mu sync.Mutex
	n  int
}

type failure struct{}

func (failure) Error() string { return "failed" }

func Open(n int) (*Store, error) {
	s := new(Store)
	s.mu.Lock()
	if n < 0 {
		return nil, failure{} // excused: dropped-object
	}
	s.n = n
	s.mu.Unlock()
	return s, nil
}
