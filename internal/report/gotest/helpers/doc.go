// Package helpers has the code at the bottom of a written test file.
//
// Nothing imports it. Package gotest copies those declarations of helpers.go that the tests
// use, into a package that may declare any name. So in that file
//   - every top-level name begins with "repro", and is changed where it is taken;
//   - no variable has the name of an import, which may be changed too;
//   - the builtins that packages like to redeclare are not used: any, close, min, max, new;
//   - only testing/synctest needs more than Go 1.24.
//
// A round that does not go as planned has no verdict, since mended code may do anything with
// the same steps. Load on the machine can therefore hide a bug, but cannot fail a test.
package helpers
