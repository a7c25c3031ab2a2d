package p

import (
	"context"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

type Pump struct {
	in   chan int
	quit chan struct{}
	once sync.Once
}

func NewPump() *Pump { return &Pump{in: make(chan int), quit: make(chan struct{})} }

func (p *Pump) Begin() { go p.Serve() } // role: starter

func (p *Pump) Serve() { // role: runner
	for {
		select {
		case <-p.in:
		case <-p.quit:
			return
		}
	}
}

func (p *Pump) Put(n int) bool {
	select {
	case p.in <- n:
		return true
	case <-p.quit:
		return false
	}
}

func (p *Pump) Stopped() bool {
	select {
	case <-p.quit:
		return true
	default:
		return false
	}
}

func (p *Pump) Release(code int, reason string) { p.once.Do(func() { close(p.quit) }) } // role: closer

type Poller struct {
	cancel context.CancelFunc
	paused atomic.Bool
}

func Poll(f func()) *Poller { // role: starter
	ctx, cancel := context.WithCancel(context.Background())
	p := &Poller{cancel: cancel}
	go func() {
		for ctx.Err() == nil {
			if !p.paused.Load() {
				f()
			}
			time.Sleep(time.Second)
		}
	}()
	return p
}

func (p *Poller) CloseRead() { p.paused.Store(true) }
func (p *Poller) Resume()    { p.paused.Store(false) }
func (p *Poller) Enough()    { p.cancel() } // role: closer

type Link struct {
	conn net.Conn
	wg   sync.WaitGroup
}

func Attach(conn net.Conn) *Link { // role: starter
	l := &Link{conn: conn}
	l.wg.Add(1)
	go func() {
		defer l.wg.Done()
		for {
			if _, err := l.conn.Read(make([]byte, 1)); err != nil {
				return
			}
		}
	}()
	return l
}

func (l *Link) Write(b []byte) {
	if _, err := l.conn.Write(b); err != nil {
		l.conn.Close()
	}
}

func (l *Link) HangUp() { l.conn.Close(); l.wg.Wait() } // role: closer

type Queue struct {
	mu    sync.Mutex
	more  *sync.Cond
	n     int
	ended bool
}

func NewQueue() *Queue { // role: starter
	q := new(Queue)
	q.more = sync.NewCond(&q.mu)
	go func() {
		q.mu.Lock()
		defer q.mu.Unlock()
		for !q.ended {
			q.n = 0
			q.more.Wait()
		}
	}()
	return q
}

func (q *Queue) Push()   { q.mu.Lock(); q.n++; q.more.Signal(); q.mu.Unlock() }
func (q *Queue) Finish() { q.mu.Lock(); q.ended = true; q.more.Signal(); q.mu.Unlock() } // role: closer
