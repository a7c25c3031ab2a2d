// Package obligation proves that no goroutine is blocked for ever, by the method of
// Boström and Müller, "Modular Verification of Finite Blocking in Non-terminating
// Programs", and infers the contracts, invariants, measures and wait levels that are
// not written.
//
// # What it computes
//
// Each root, a function with a contract or one that unseen code can call, is executed
// symbolically. A callee without a contract is entered, and so is a goroutine. Every
// goroutine has a ledger of what it owes and what it has credit for. A run yields a
// wait graph, with an edge from each obligation held to each one waited for, and
// faults: an obligation is dropped, is carried round a loop without a falling measure,
// or is held across something that may never return. A claim is proved if no fault
// and no cycle can be reached from what it waits for. Any acyclic graph has wait
// levels, so they need not be named.
//
// # Why that is sound
//
// A goroutine waits only with credit, or for a lock or wait group, so some other
// goroutine holds the matching obligation. That one waits only for higher levels and
// carries the obligation through finitely many iterations and calls. By induction from
// the highest level down, every obligation that is waited for is discharged.
//
// Inference only proposes. The contract of a goroutine is guessed from a probe, a loop
// invariant from a trial iteration, and the protocol of a channel from its uses; each
// is then checked as if it had been written. A value of which the run loses track
// escapes, and the messages of a channel that has escaped are no longer counted.
//
// A channel that travels in a message or a collection has several names, which share
// their wait levels (passenger.go). A claim on a type is proved of its most general
// client (clients.go). A cycle of the graph that no deadlock can follow is no fault
// (harmless.go).
//
// The prover lists what it understands: an instruction, primitive or effect that has no
// rule is a fault. Who else can touch a variable it asks of package share, and what a
// call that it does not enter can do, of package effect.
//
// # Its parts
//
// A prover picks the roots (roots.go) and reads the verdicts off their summaries
// (verdict.go). A search tries choices for one root, each in a run. The parts of a run
// are joined in parts.go, from the bottom up:
//
//   - bookkeeping: budget, chooser, journal;
//   - values and memory: logic, memory, evaluator, paths, panics, containers, links,
//     risers, retries;
//   - obligations and contracts: ledger, waits, assertions, applier;
//   - channels: protocols, creditor, signals, messages, passengers, requests,
//     collections, stopFlags, channels;
//   - goroutines and the library: goroutines, mutexes, groups, conds, timers, contexts,
//     unseenCode, library;
//   - control: calls, loops, stepper, interpreter.
//
// A new blocking primitive needs a role in ledger.go, a rule that calls waits.wait, and a
// case in library.operate and library.failures.
//
// # What it assumes
//
// Scheduling, locks, channels and select are fair, and goroutines are finitely many.
// There is no data race, 64-bit integers do not overflow by small steps, and a panic
// that the checked code does not recover ends the process. docs/obligations.md has the
// full list.
package obligation
