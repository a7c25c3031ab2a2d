package cycles

import "sync"

// No other package can have a larder, so its exported methods run on its one goroutine.
type larder struct{ jars, tins sync.Mutex }

func (l *larder) Stock() {
	l.jars.Lock()
	l.tins.Lock()
	l.tins.Unlock()
	l.jars.Unlock()
}

func (l *larder) Clear() {
	l.tins.Lock()
	l.jars.Lock()
	l.jars.Unlock()
	l.tins.Unlock()
}

func KeepLarder(orders <-chan bool) {
	l := new(larder)
	go func() {
		for stock := range orders {
			if stock {
				l.Stock()
			} else {
				l.Clear()
			}
		}
	}()
}
