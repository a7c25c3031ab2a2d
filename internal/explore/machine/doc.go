// Package machine runs the model on an abstract machine with Go's semantics, one
// schedule at a time, so that a search can try them all.
//
// A client builds a [State], starts goroutines in it, and follows its transitions,
// usually with package search:
//
//	m := machine.New(prog, machine.Config{Grain: machine.Accesses})
//	s := m.NewState()
//	s.Init()
//	q := s.New(named.Type)
//	s.Start(push, q, machine.Int(1))
//	s.Start(pop, q)
//	for _, t := range s.Enabled() {
//		next := s.Take(t) // s is unchanged
//		... next.Events(), next.Hash(), next.End(), next.Results(1) ...
//	}
//
// A transition is one operation that other goroutines can observe, and all that
// the goroutine then does by itself up to its next such operation. [Grain] says
// which operations count. States share what they have in common, so keeping many
// is cheap.
//
// # What a run shows
//
// The machine under-approximates: it aims to show only runs that the program has.
// Memory is sequentially consistent, and a map is ranged over in the order of
// insertion, unless [Config.Exact] asks for more. A timer that is running may fire at
// any moment. Timers and panic(nil) follow the Go version of the package's module.
//
// A value that the program gets from outside is unknown. It keeps its identity and
// what branches have assumed of it, so that no run takes contradictory branches on
// one value. Where a number itself is needed, the machine tries a few small ones. A
// call of code without a body returns unknown values, and what it was given has
// escaped. A run that did either has a [State.Doubt]. A search is exhaustive only
// if no state has a doubt and none ends in [Cut].
//
// The reductions are Lipton's movers ("Reduction: a method of proving properties
// of parallel programs") and Godefroid's persistent sets ("Partial-order
// methods for the verification of concurrent systems").
//
// A Machine and its states are for one goroutine at a time.
package machine
