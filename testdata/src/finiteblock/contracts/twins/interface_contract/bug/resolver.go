// Package resolver was changed so that one implementation, Table, returns
// without an answer for a name that it does not know.
//
//verify:finiteblock
package resolver

// A Resolver maps service names to ports.
type Resolver interface {
	// Resolve sends one answer, which is 0 if the name is unknown.
	//
	//verify:requires sends(reply, 1, 1) && receives(reply, -1)
	Resolve(name string, reply chan<- int)
}

// Constant gives the same port for every name.
type Constant int

// Resolve implements Resolver.
func (c Constant) Resolve(name string, reply chan<- int) {
	reply <- int(c)
}

// Table gives the ports that it lists.
type Table map[string]int

// Resolve implements Resolver.
func (t Table) Resolve(name string, reply chan<- int) {
	port, ok := t[name]
	if !ok {
		return // want `\(Table\)\.Resolve returns while it owes a send on reply`
	}
	reply <- port
}

var (
	_ Resolver = Constant(0)
	_ Resolver = Table(nil)
)

// Port asks r for the port of a service.
func Port(r Resolver, name string) int {
	reply := make(chan int)
	go r.Resolve(name, reply)
	return <-reply
}
