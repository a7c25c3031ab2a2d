package p

import ()

// The sender's failure ends the receiver, and the sender sends no more.
type T struct {
	in  chan int
	ack chan error
}

func Copy(next func() int, write func(int) error) error {
	t := &T{make(chan int), make(chan error)}
	go func() {
		for n := range t.in {
			err := write(n)
			t.ack <- err
			if err != nil {
				return
			}
		}
	}()
	defer close(t.in)
	for {
		t.in <- next()
		if err := <-t.ack; err != nil {
			return err
		}
	}
}
