package proved

import (
	"errors"
	"slices"
	"sort"
	"strings"
	"sync"
)

type Cache struct {
	mu    sync.RWMutex
	items map[string]int
	order []string
	stats stats
}

type stats struct {
	sync.Mutex
	hits int
}

func (c *Cache) Get(key string) (int, bool) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	v, ok := c.items[key]
	c.stats.Lock()
	c.stats.hits++
	c.stats.Unlock()
	return v, ok
}

func (c *Cache) GetOrSet(key string) int {
	c.mu.RLock()
	if v, ok := c.items[key]; ok {
		c.mu.RUnlock()
		return v
	}
	c.mu.RUnlock()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.items[key] = len(strings.TrimSpace(key))
	c.order = append(c.order, key)
	return c.items[key]
}

func (c *Cache) Keys() (keys []string) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	for k := range c.items {
		keys = append(keys, k)
	}
	sort.Slice(keys, func(i, j int) bool { return keys[i] < keys[j] })
	slices.Sort(keys)
	slices.SortFunc(keys, strings.Compare)
	return keys
}

func (c *Cache) Evict(keep int) {
	c.with(func() {
		for len(c.order) > max(keep, 0) {
			delete(c.items, c.order[0])
			c.order = c.order[1:]
		}
	})
}

func (c *Cache) Find(key string) int {
	c.mu.RLock()
	defer c.mu.RUnlock()
	for i := 0; i < len(c.order); i++ {
		if c.order[i] == key {
			return i
		}
	}
	return slices.Index(c.order, strings.ToLower(key))
}

func (c *Cache) Search(key string) int {
	c.mu.RLock()
	defer c.mu.RUnlock()
	lo, hi := 0, len(c.order)
	for lo < hi {
		if mid := lo + (hi-lo)/2; c.order[mid] < key {
			lo = mid + 1
		} else {
			hi = mid
		}
	}
	return lo
}

func (c *Cache) Halve() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for k, v := range c.items {
		if v == 0 {
			delete(c.items, k)
		}
	}
}

func (c *Cache) Double() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for k := range c.items {
		c.items[k] *= 2
	}
}

func (c *Cache) with(f func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	f()
}

func (c *Cache) TryClear() bool {
	if !c.mu.TryLock() {
		return false
	}
	clear(c.items)
	c.mu.Unlock()
	return true
}

func (c *Cache) FlushLater() {
	c.mu.Lock()
	go func() {
		defer c.mu.Unlock()
		c.order = nil
	}()
}

func (c *Cache) lockIfOpen() error {
	c.mu.Lock()
	if c.items == nil {
		c.mu.Unlock()
		return errors.New("closed")
	}
	return nil
}

func (c *Cache) Len() (int, error) {
	if err := c.lockIfOpen(); err != nil {
		return 0, err
	}
	defer c.mu.Unlock()
	return len(c.items), nil
}

func (c *Cache) Maybe(lock bool) {
	if lock {
		c.mu.Lock()
	}
	if lock {
		c.mu.Unlock()
	}
}

func (c *Cache) Serve() {
	for {
		c.mu.Lock()
		c.order = nil
		c.mu.Unlock()
	}
}

func gcd(a, b int) int {
	for b > 0 {
		a, b = b, a%b
	}
	return a
}

func fib(n int) int {
	if n < 2 {
		return n
	}
	return fib(n-1) + fib(n-2)
}

func (c *Cache) Compute(n uint, text string) (sum int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, r := range text {
		sum += int(r)
	}
	for i := n; i > 0; i-- {
		sum++
	}
	for i := 1; i < int(n); i *= 2 {
		sum++
	}
	for i := 2; i*i <= int(n); i++ {
		sum++
	}
	for i, j := 0, len(text)-1; i < j; i, j = i+1, j-1 {
		sum++
	}
	return sum + fib(int(n)) + gcd(len(text), 12)
}

type Account struct {
	id      int
	mu      sync.Mutex
	balance int
}

func Transfer(from, to *Account) {
	if from.id == to.id {
		return
	}
	first, second := from, to
	if first.id > second.id {
		first, second = second, first
	}
	first.mu.Lock()
	second.mu.Lock()
	from.balance--
	to.balance++
	second.mu.Unlock()
	first.mu.Unlock()
}

type Sharded struct {
	shards [16]struct {
		mu sync.Mutex
		n  int
	}
}

func (s *Sharded) Total() (n int) {
	for i := range s.shards {
		s.shards[i].mu.Lock()
		n += s.shards[i].n
		s.shards[i].mu.Unlock()
	}
	return n
}

var (
	setUp sync.Once
	table map[int]int
)

func Table() map[int]int {
	setUp.Do(func() { table = map[int]int{} })
	return table
}

func CloseOnce(n int) {
	done := make(chan struct{})
	var once sync.Once
	stop := func() { once.Do(func() { close(done) }) }
	for range n {
		go stop()
	}
	stop()
	<-done
}

func Latch(n int) {
	var mu sync.Mutex
	cond, ready := sync.NewCond(&mu), false
	var wg sync.WaitGroup
	for range n {
		wg.Go(func() {
			mu.Lock()
			for !ready {
				cond.Wait()
			}
			mu.Unlock()
		})
	}
	mu.Lock()
	ready = true
	mu.Unlock()
	cond.Broadcast()
	wg.Wait()
}

func SignalOneWaiter() {
	cond, ready := sync.NewCond(new(sync.Mutex)), false
	go func() {
		cond.L.Lock()
		defer cond.L.Unlock()
		ready = true
		cond.Signal()
	}()
	cond.L.Lock()
	for !ready {
		cond.Wait()
	}
	cond.L.Unlock()
}

type Service struct {
	wg sync.WaitGroup
	mu *sync.Mutex
	n  int
}

func NewService() *Service { return &Service{mu: new(sync.Mutex)} }

func (s *Service) Start() {
	s.wg.Go(func() {
		s.mu.Lock()
		s.n++
		s.mu.Unlock()
	})
}

func (s *Service) Stop() { s.wg.Wait() }

func SharedCounter(n int) (total int) {
	var mu sync.Mutex
	var wg sync.WaitGroup
	results := make([]int, n)
	wg.Add(n)
	for i := 0; i < n; i++ {
		go func(i int) {
			defer wg.Done()
			results[i] = i
			mu.Lock()
			total += i
			mu.Unlock()
		}(i)
	}
	wg.Wait()
	return total
}
