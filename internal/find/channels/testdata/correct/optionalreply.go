package p

import (
	"sync"
)

// The loop skips the answer only for kinds of request that wait for none.
type kind int

const (
	put kind = iota
	get
)

type req struct {
	kind kind
	key  string
	out  chan int
}
type Store struct {
	reqs  chan req
	quit  chan struct{}
	once  sync.Once
	valid func(string) error
}

func New(valid func(string) error) *Store {
	s := &Store{reqs: make(chan req), quit: make(chan struct{}), valid: valid}
	go s.loop()
	return s
}
func (s *Store) loop() {
	m := map[string]int{}
	for {
		select {
		case r := <-s.reqs:
			if r.kind == put {
				if err := s.valid(r.key); err != nil {
					continue
				}
				m[r.key]++
			}
			if r.out != nil {
				r.out <- m[r.key]
			}
		case <-s.quit:
			return
		}
	}
}
func (s *Store) Put(k string) {
	select {
	case s.reqs <- req{kind: put, key: k}:
	case <-s.quit:
	}
}
func (s *Store) Get(k string) int {
	out := make(chan int, 1)
	select {
	case s.reqs <- req{get, k, out}:
		return <-out
	case <-s.quit:
		return 0
	}
}
func (s *Store) Close() { s.once.Do(func() { close(s.quit) }) }
