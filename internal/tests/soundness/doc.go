// Package soundness holds the provers against the explorer. It has only tests.
//
// Each test makes small concurrent programs, by putting idioms together at random and
// by mutating the programs in testdata. Whatever a prover then proves of a program,
// the explorer must be unable to refute. A program that fails is shrunk and printed.
//
// Program number i depends on i alone, so a run can be repeated or split:
//
//	go test ./internal/tests/soundness -timeout 0 -v -programs 10000
//	go test ./internal/tests/soundness -run Mutex -first 4711 -programs 1
package soundness
