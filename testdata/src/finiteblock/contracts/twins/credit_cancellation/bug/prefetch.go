// Package prefetch was changed so that load answers a miss with another request.
// The credit that it gets back must not cancel its own duty to send: nobody
// ever sends.
//
//verify:finiteblock
package prefetch

// Get looks key up on another goroutine. It returns -1 for an unknown key.
func Get(table map[string]int, key string) int {
	slot := make(chan int, 1)
	request(table, key, slot)
	return <-slot
}

// request arranges for one value to arrive in slot.
//
//verify:requires receives(slot, -1) && terminates(1)
//verify:ensures sends(slot, -1)
func request(table map[string]int, key string, slot chan<- int) {
	go load(table, key, slot)
}

//verify:requires sends(slot, 1, 1) && receives(slot, -1)
func load(table map[string]int, key string, slot chan<- int) {
	v, ok := table[key]
	if !ok {
		request(table, key, slot) // want `load gets the credit sends\(slot, -1\) while it owes a send on slot, and credit cannot cancel an obligation`
		return
	}
	slot <- v
}
