package p

import (
	"context"
	"sync"
	"sync/atomic"
)

func EarlyReturn(jobs []func() error) {
	var wg sync.WaitGroup
	for _, job := range jobs {
		wg.Add(1)
		go func() {
			if err := job(); err != nil {
				return
			}
			wg.Done()
		}()
	}
	wg.Wait() // stands: SkippedDone
}

func DoneOnEachPath(jobs []func() error) {
	var wg sync.WaitGroup
	for _, job := range jobs {
		wg.Add(1)
		go func() {
			if err := job(); err != nil {
				wg.Done()
				return
			}
			wg.Done()
		}()
	}
	wg.Wait()
}

func SkippedItem(names []string, open func(string) error) {
	var wg sync.WaitGroup
	wg.Add(len(names))
	for _, name := range names {
		if err := open(name); err != nil {
			continue
		}
		go wg.Done()
	}
	wg.Wait() // stands: SkippedDone
}

func NoWaitAfterFailure(names []string, open func(string) error) error {
	var wg sync.WaitGroup
	for _, name := range names {
		wg.Add(1)
		if err := open(name); err != nil {
			return err
		}
		go wg.Done()
	}
	wg.Wait()
	return nil
}

type Pool interface{ Submit(func()) error }

type Group struct{ leaky, undone sync.WaitGroup }

func (g *Group) Go(p Pool, f func()) error {
	g.leaky.Add(1)
	return p.Submit(func() { defer g.leaky.Done(); f() })
}

func (g *Group) GoOrUndo(p Pool, f func()) error {
	g.undone.Add(1)
	err := p.Submit(func() { defer g.undone.Done(); f() })
	if err != nil {
		g.undone.Done()
	}
	return err
}

func (g *Group) Wait() {
	g.leaky.Wait() // stands: SkippedDone
	g.undone.Wait()
}

type Mailer struct {
	letters chan string
	unsent  sync.WaitGroup
}

func NewMailer(ctx context.Context) *Mailer {
	m := &Mailer{letters: make(chan string, 16)}
	go func() {
		for {
			select {
			case <-m.letters:
				m.unsent.Done()
			case <-ctx.Done():
				return
			}
		}
	}()
	return m
}

func (m *Mailer) Post(s string) { m.unsent.Add(1); m.letters <- s }
func (m *Mailer) Flush()        { m.unsent.Wait() } // stands: LeftQueued

// The worker is stopped only when the queue is empty.
type Printer struct {
	pages  chan string
	quit   chan struct{}
	unsent sync.WaitGroup
}

func NewPrinter() *Printer {
	p := &Printer{pages: make(chan string, 16), quit: make(chan struct{})}
	go func() {
		for {
			select {
			case <-p.pages:
				p.unsent.Done()
			case <-p.quit:
				return
			}
		}
	}()
	return p
}

func (p *Printer) Print(s string) { p.unsent.Add(1); p.pages <- s }
func (p *Printer) Close()         { p.unsent.Wait(); close(p.quit) }

func LateAdd(f func()) {
	var wg sync.WaitGroup
	go func() {
		defer wg.Done() // stands: NegativeCount
		f()
	}()
	wg.Add(1)
	wg.Wait()
}

func HeldBack(f func()) {
	var wg sync.WaitGroup
	begin := make(chan struct{})
	go func() {
		<-begin
		wg.Done()
	}()
	wg.Add(1)
	close(begin)
	wg.Wait()
}

type Reader struct {
	once sync.Once
	wg   sync.WaitGroup
}

func (r *Reader) Start(read func() error) {
	r.wg.Add(2)
	go r.loop(read)
	go r.carefulLoop(read)
}

func (r *Reader) loop(read func() error) {
	defer r.wg.Done()
	for {
		if err := read(); err != nil {
			r.Close()
			return
		}
	}
}

func (r *Reader) carefulLoop(read func() error) {
	defer r.wg.Done()
	for {
		if err := read(); err != nil {
			r.stop(false)
			go r.Close()
			return
		}
	}
}

func (r *Reader) Close() { r.wg.Wait() } // stands: SelfWait
func (r *Reader) Stop()  { r.stop(true) }

func (r *Reader) stop(wait bool) {
	if wait {
		r.wg.Wait()
	}
}

func Recovered(jobs []func()) {
	var wg sync.WaitGroup
	for _, job := range jobs {
		wg.Add(1)
		go func() {
			defer func() { recover() }()
			job()
			wg.Done()
		}()
	}
	wg.Wait() // stands: SkippedByPanic
}

func safely(job func()) {
	defer func() { recover() }()
	job()
}

func RecoveredBelow(jobs []func()) {
	var wg sync.WaitGroup
	for _, job := range jobs {
		wg.Add(1)
		go func() {
			safely(job)
			wg.Done()
		}()
	}
	wg.Wait()
}

// The caller takes over the count when Enter succeeds.
type Gate struct {
	users  sync.WaitGroup
	closed atomic.Bool
}

func (g *Gate) Enter() bool {
	g.users.Add(1)
	if g.closed.Load() {
		g.users.Done()
		return false
	}
	return true
}

func (g *Gate) Leave() { g.users.Done() }
func (g *Gate) Close() { g.closed.Store(true); g.users.Wait() }

func DoneByInterface(open func() error) {
	var wg sync.WaitGroup
	wg.Add(1)
	if err := open(); err != nil {
		interface{ Done() }(&wg).Done()
	} else {
		go wg.Done()
	}
	wg.Wait()
}

type Session struct {
	once sync.Once
	wg   sync.WaitGroup
	read func() error
}

func (s *Session) Start() { s.wg.Go(s.loop) }

func (s *Session) loop() {
	for {
		if err := s.read(); err != nil {
			s.Close()
			return
		}
	}
}

func (s *Session) Close() {
	s.once.Do(func() {
		s.wg.Wait() // stands: SelfWait
	})
}

// A result that a panic skips is not waited for.
func Results(jobs []func() int) (sum int) {
	var wg sync.WaitGroup
	results := make(chan int)
	for _, job := range jobs {
		wg.Go(func() {
			defer func() { recover() }()
			results <- job()
		})
	}
	go func() { wg.Wait(); close(results) }()
	for n := range results {
		sum += n
	}
	return sum
}

func DoneTwice(job func() error) {
	var wg sync.WaitGroup
	wg.Add(1)
	go func() {
		defer wg.Done() // stands: NegativeCount
		if err := job(); err != nil {
			wg.Done()
			return
		}
	}()
	wg.Wait()
}
