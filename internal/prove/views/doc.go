// Package views proves a synchronisation algorithm safe for any number of
// goroutines, in the logic of Windsor, Dodds, Simner and Parkinson, "Starling:
// Stress-Free Concurrency Verification".
//
// The shared state is the fields of one instance of a type. A goroutine holds
// a view, which is a multiset of atoms. A constraint says what is true of the
// fields whenever the goroutines between them hold certain atoms.
//
// # What it computes
//
// Every operation that can reach the fields (operations.go) is run symbolically
// and cut into a graph whose edges access them at most once (lower.go). An edge
// from view P to view Q must keep each constraint R true:
//
//	the edge runs, and all that P * (R \ Q) means held before  ⟹  R holds after
//
// R \ Q is what other goroutines must hold for R to apply afterwards, so the one
// formula covers both the step's own result and its interference (logic.go).
// Unknown constraints and views make these formulas Horn clauses (infer.go). They
// are solved by generalising simulated runs (learn.go), or else by Z3's Horn engine.
// A solution is put back and checked like an outline that was written by hand, so
// inference need not be trusted. The explorer refutes a broken algorithm (refute.go).
//
// The state may include the nodes that the instance links to, as a queue lock's does. Their
// fields are then functions of a node's identity (nodes.go, links.go), atoms take nodes as
// arguments, and unknown constraints are learnt as short clauses (clauses.go).
//
// # Why that is sound
//
// By induction on a schedule, all constraints hold of the union of all views.
// The base is the zero value, or the state in which a constructor publishes the
// instance. The step needs every write to be an edge. So a pointer that may or
// may not be the instance is followed both ways, under each type that it converts
// to; a field whose address escapes, or that other packages can write, is read as
// an arbitrary value; and a copy, overwrite or cast of the whole struct stops the
// proof (audit.go, word.go). A value that is not followed is arbitrary too, and a call
// that is not entered may panic, and do what package effect says (unwind.go). A node
// belongs to one instance at a time, and each write that may reach it is a step of that
// instance's operations (writers.go, spare.go, pool.go).
//
// # What it assumes
//
// Clients hold the views that preconditions name; the type's own code is checked,
// with all that it starts (task.go). Small steps do not make an integer overflow
// (arith.go). Each access to a field is one sequentially consistent step. Tests,
// other packages and reflection neither copy, overwrite nor convert an instance or a
// node. A caller that supplies a node lends it to one call of Lock at a time.
package views
