package p

import (
	"sync"
)

// Each worker has its own condition, and the closer signals each through a helper.
type shard struct {
	mu    sync.Mutex
	c     *sync.Cond
	todo  []int
	ended bool
}
type Pool struct {
	shards []*shard
	wg     sync.WaitGroup
}

func New(each func(int)) *Pool {
	p := new(Pool)
	for range 2 {
		s := new(shard)
		s.c = sync.NewCond(&s.mu)
		p.shards = append(p.shards, s)
		p.wg.Add(1)
		go func() { defer p.wg.Done(); s.run(each) }()
	}
	return p
}
func (s *shard) run(each func(int)) {
	for {
		s.mu.Lock()
		for len(s.todo) == 0 && !s.ended {
			s.c.Wait()
		}
		todo, ended := s.todo, s.ended
		s.todo = nil
		s.mu.Unlock()
		for _, n := range todo {
			each(n)
		}
		if ended {
			return
		}
	}
}
func (s *shard) end() { s.mu.Lock(); s.ended = true; s.mu.Unlock(); s.c.Signal() }
func (p *Pool) Add(n uint) {
	s := p.shards[n%2]
	s.mu.Lock()
	s.todo = append(s.todo, int(n))
	s.mu.Unlock()
	s.c.Signal()
}
func (p *Pool) Close() {
	for _, s := range p.shards {
		s.end()
	}
	p.wg.Wait()
}
