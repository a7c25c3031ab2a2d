// Package model is the program representation that every concvet engine reads.
//
// A function body is a control-flow graph in static single assignment form.
// Its instructions keep all data flow, so that one engine can run them on
// concrete values and another can turn them into formulas. It differs from
// go/ssa in four ways:
//
//   - Library calls with a known meaning carry a [Prim], and every spelling of
//     one atomic operation has the same Prim.
//   - A captured variable that is not assigned after its capture is captured by
//     value, so it needs no memory cell.
//   - A generic function has one body for all its instances, unless it calls
//     methods of its type parameters.
//   - It holds no go/types objects, so bodies can travel between packages.
//
// A memory location has two identities. Its [Path] says which locations must
// be the same; its class ([ClassOf]) says which may be.
//
// Bodies are built on first use and never change. All of the package is safe
// for concurrent use.
package model
