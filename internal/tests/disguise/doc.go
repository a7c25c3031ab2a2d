// Package disguise rewrites Go programs in ways that keep their behaviour, so that what
// is known of a fixture is known of its disguises too, with no oracle.
//
// A [Rewrite] moves code into another function or package, reaches a field in another
// way, respells control flow, renames, or adds noise. It says which [Property] it keeps,
// and changes only places where it does. It changes the top package of a module, which
// no other package of the module may import. Directives stay on what they stood on, with
// their trailing comments, so a comment can serve to find one again.
//
// Two differences are accepted. A nil pointer may be found a little earlier within a
// statement. And what a program prints of its own names and layout, as with %+v, changes.
//
// The tests hold the provers to two rules: a disguised false claim is never proved, and
// at least 90% of the true claims that are proved stay proved. Disguise number i depends
// on i and the fixtures alone, so a run can be repeated or split:
//
//	go test ./internal/tests/disguise -timeout 0 -v -run FalseClaims -claims 20000
//	go test ./internal/tests/disguise -timeout 0 -v -run TrueClaims -claims 5000 -losses 20
//	go test ./internal/tests/disguise -run FalseClaims -first 4711 -claims 1
//
// They hold the bug finders to two more: at least 90% of the bugs that are found stay
// found, and the correct twin of a bug is never reported. Each round disguises every
// program once, and depends on its number and the program alone:
//
//	go test ./internal/tests/disguise -timeout 0 -v -run 'Bugs|Twins' -rounds 50 -losses 20
//
// With -fixtures and -rewrites, regular expressions, a run uses only those that match.
package disguise
