// Package share answers one question for every engine: who can touch this location,
// and how?
//
// # What it computes
//
// One points-to analysis of the package, by inclusion (Andersen, "Program Analysis and
// Specialization for the C Programming Language"). It tells fields apart and ignores
// the order of statements. A location is a package variable, what one instruction
// allocates, or a field or the elements of one of those. The analysis finds the call
// graph as it goes, enters the imported functions whose bodies it has, and looks at
// small helpers once for each call.
//
// All other code is "outside". It can call the package's exported functions and the
// functions that it is given, and can do with a value what Go's visibility allows: a
// logger that is handed c can call c's exported methods and set its exported fields,
// and cannot drain c.out. A <-chan gives the right to receive, and no other.
//
// # The two sides of an answer
//
// [Places.Accesses] and [Info.Callees] say what the code in sight does. That is what is
// likely, and serves the bug finders. A prover needs all that may happen, so it must
// also ask [Places.Outside], or heed the second result of Callees. Accesses leaves out
// what is done through pointers from outside, to locations that Outside reports.
//
// # Why that is sound
//
// Every instruction either passes references on, by a rule here, or gives its operands
// to outside code and yields an unknown value. An unknown pointer to one of the package's
// structs stands for every such struct that outside code holds, so each access to an
// unexported field is seen. So does an unknown pointer to an array, a type parameter or
// anything else that can have one inside, when that is overwritten or copied. A cast that
// changes the layout, and pointer arithmetic, give the whole object away, unexported
// fields included.
//
// # What it assumes
//
// Outside code does not reach unexported fields by reflection, unsafe or linkname. It
// does not copy, overwrite or convert one of the package's structs while that is in use,
// unless the package hands it to a generic function, to reflect.ValueOf, or in a slice, or hands one that has no lock or atomic in it to a
// function that outside code supplies.
package share
