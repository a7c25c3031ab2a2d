package calls

import (
	"encoding/json"
	"fmt"
	"log"
	"sync"
)

// A Gauge locks whenever it is printed or marshalled.
type Gauge struct {
	mu    sync.Mutex
	level int
}

func (g *Gauge) String() string {
	g.mu.Lock()
	defer g.mu.Unlock()
	return fmt.Sprint(g.level)
}

func (g *Gauge) MarshalJSON() ([]byte, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return json.Marshal(g.level)
}

func (g *Gauge) Numbered() string {
	g.mu.Lock()
	defer g.mu.Unlock()
	return fmt.Sprintf("%[1]v %[1]T", g) // want `self-deadlock`
}

func (g *Gauge) Check() {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.level < 0 {
		log.Fatalf("%v is below zero", g) // want `self-deadlock`
	}
}

func (g *Gauge) Save() ([]byte, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return json.Marshal(g) // want `self-deadlock`
}

func (g *Gauge) Address() string {
	g.mu.Lock()
	defer g.mu.Unlock()
	return fmt.Sprintf("%p", g)
}
