// Package extract defines the analyzer that every concvet analyzer requires. It
// turns a package's go/ssa form into the shared model, binds the //verify:
// directives to it, and passes both on to importers as a fact. It reports nothing.
//
// Bodies are converted when an engine first asks for them. The standard library is
// described by tables, and is analysed only when it is itself the target.
package extract
