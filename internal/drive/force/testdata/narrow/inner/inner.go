package inner

import "sync"

var mu sync.Mutex

func With(f func()) {
	mu.Lock( /*inner*/ )
	defer mu.Unlock()
	f()
}
