package p

import (
	"encoding/json"
	"fmt"
	"net"
	"sync"
)

// Pending calls are failed by going through their numbers, not through the map.
type Client struct {
	conn  net.Conn
	mu    sync.Mutex
	next  int
	calls map[int]chan error
	dead  bool
}

func New(conn net.Conn) *Client {
	c := &Client{conn: conn, calls: map[int]chan error{}}
	go c.read()
	return c
}
func (c *Client) settle(id int, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if ch, ok := c.calls[id]; ok {
		delete(c.calls, id)
		ch <- err
	}
}
func (c *Client) read() {
	for dec := json.NewDecoder(c.conn); ; {
		var id int
		if err := dec.Decode(&id); err != nil {
			c.mu.Lock()
			c.dead = true
			n := c.next
			c.mu.Unlock()
			for id := range n {
				c.settle(id, err)
			}
			return
		}
		c.settle(id, nil)
	}
}
func (c *Client) Call() error {
	ch := make(chan error, 1)
	c.mu.Lock()
	if c.dead {
		c.mu.Unlock()
		return net.ErrClosed
	}
	id := c.next
	c.next++
	c.calls[id] = ch
	c.mu.Unlock()
	if _, err := fmt.Fprintln(c.conn, id); err != nil {
		return err
	}
	return <-ch
}
func (c *Client) Close() error { return c.conn.Close() }
