package connections

import (
	"bufio"
	"encoding/json"
	"io"
	"net"
	"sync"
	"time"
)

// Feed waits for its reader before it closes the connection.
type Feed struct {
	conn net.Conn
	quit chan struct{}
	wg   sync.WaitGroup
}

func NewFeed(conn net.Conn, each func(string)) *Feed {
	f := &Feed{conn: conn, quit: make(chan struct{})}
	f.wg.Go(func() {
		for lines := bufio.NewScanner(conn); lines.Scan(); {
			select {
			case <-f.quit:
				return
			default:
				each(lines.Text())
			}
		}
	})
	return f
}

func (f *Feed) Close() error {
	close(f.quit)
	// fixed: f.conn.Close()
	f.wg.Wait() // hangs
	return f.conn.Close()
}

// Server closes its listener, and not the connections that it has accepted.
type Server struct {
	listener net.Listener
	quit     chan struct{}
	wg       sync.WaitGroup
}

func Serve(l net.Listener) *Server {
	s := &Server{listener: l, quit: make(chan struct{})}
	s.wg.Go(func() {
		for {
			conn, err := l.Accept()
			if err != nil {
				return
			}
			// fixed: go func() { <-s.quit; conn.Close() }()
			s.wg.Go(func() { io.Copy(io.Discard, conn) })
		}
	})
	return s
}

func (s *Server) Close() {
	close(s.quit)
	s.listener.Close()
	s.wg.Wait() // hangs
}

type Socket interface {
	Send([]byte) error
	Recv() ([]byte, error)
	Close() error
}

// Link needs the lock of a write in order to close.
type Link struct {
	socket Socket
	mu     sync.Mutex
	closed bool
	done   chan struct{}
}

func NewLink(socket Socket) *Link {
	l := &Link{socket: socket, done: make(chan struct{})}
	go func() {
		defer close(l.done)
		for {
			if _, err := socket.Recv(); err != nil {
				return
			}
		}
	}()
	return l
}

func (l *Link) Send(data []byte) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return net.ErrClosed
	}
	return l.socket.Send(data) // hangs
}

func (l *Link) Close() {
	// fixed: l.socket.Close()
	l.mu.Lock()
	l.closed = true
	l.mu.Unlock()
	l.socket.Close()
	<-l.done
}

// Session pings through its writer, and so cannot time out while that is stuck.
type Session struct {
	conn  *net.TCPConn
	pings chan struct{}
	quit  chan struct{}
	once  sync.Once
}

func NewSession(conn *net.TCPConn, idle func() bool) *Session {
	s := &Session{conn: conn, pings: make(chan struct{}), quit: make(chan struct{})}
	go s.write()
	go s.watch(idle)
	return s
}

func (s *Session) write() {
	for {
		select {
		case <-s.pings:
			s.conn.Write([]byte("ping"))
		case <-s.quit:
			return
		}
	}
}

func (s *Session) watch(idle func() bool) {
	ping, timeout := time.NewTicker(time.Second), time.NewTicker(time.Minute)
	for {
		select {
		case <-ping.C:
			select { // hangs
			case s.pings <- struct{}{}:
			case <-s.quit:
				// fixed: default:
			}
		case <-timeout.C:
			if idle() {
				s.Close()
			}
		case <-s.quit:
			return
		}
	}
}

func (s *Session) Close() { s.once.Do(func() { close(s.quit); s.conn.Close() }) }

// The rest is correct.

// Polite says goodbye, and the peer hangs up.
type Polite struct {
	conn net.Conn
	done chan struct{}
}

func NewPolite(conn net.Conn) *Polite {
	p := &Polite{conn, make(chan struct{})}
	go func() {
		defer close(p.done)
		io.ReadAll(conn)
	}()
	return p
}

func (p *Polite) Close() error {
	if _, err := io.WriteString(p.conn, "QUIT\n"); err == nil {
		<-p.done
	}
	return p.conn.Close()
}

// Poller looks at its stop channel whenever a deadline passes.
type Poller struct{ quit, done chan struct{} }

func NewPoller(conn net.PacketConn) *Poller {
	p := &Poller{make(chan struct{}), make(chan struct{})}
	go func() {
		defer close(p.done)
		for buf := make([]byte, 512); ; {
			select {
			case <-p.quit:
				return
			default:
			}
			conn.SetReadDeadline(time.Now().Add(time.Second))
			conn.ReadFrom(buf)
		}
	}()
	return p
}

func (p *Poller) Stop() { close(p.quit); <-p.done }

// Caller lets a request under way have its answer, and sends what is queued.
type Caller struct {
	conn net.Conn
	mu   sync.Mutex
	out  chan string
	done chan struct{}
}

func NewCaller(conn net.Conn) *Caller {
	c := &Caller{conn: conn, out: make(chan string, 1), done: make(chan struct{})}
	c.out <- "hello"
	go func() {
		defer close(c.done)
		for line := range c.out {
			io.WriteString(conn, line)
		}
	}()
	return c
}

func (c *Caller) Ask(question string) (answer string, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := json.NewEncoder(c.conn).Encode(question); err != nil {
		return "", err
	}
	err = json.NewDecoder(c.conn).Decode(&answer)
	return answer, err
}

func (c *Caller) Close() error {
	close(c.out)
	<-c.done
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.conn.Close()
}

type Store interface {
	Read(key string) ([]byte, error)
	Write(key string, value []byte) error
	Close() error
}

// Warmer reads from something that has no peer.
type Warmer struct {
	store Store
	done  chan struct{}
}

func NewWarmer(store Store) *Warmer {
	w := &Warmer{store, make(chan struct{})}
	go func() {
		defer close(w.done)
		store.Read("index")
	}()
	return w
}

func (w *Warmer) Close() error { <-w.done; return w.store.Close() }
