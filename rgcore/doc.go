// Package rgcore bounds the steps that one operation of a concurrent object takes
// while N-1 others run beside it. It follows Pani, Weissenbacher and Zuleger,
// "Rely-guarantee bound analysis of parameterized concurrent shared-memory
// programs", and knows nothing of Go.
//
// An operation is a [Program]: a finite graph that already is the product of the
// operation with its environment. An edge says which [Effect]s it makes, and which
// the environment must have made for it to be taken, as a failed compare-and-swap
// needs a write. Loop counters and list lengths are [Norm]s, which edges lower and
// reset, as in the difference constraints of Sinn, Zuleger and Veith.
//
// A [Rely] limits how often the environment makes each effect. [System.Fixpoint]
// starts with no limit, computes what each operation then guarantees, takes N-1
// times that as the next rely, and repeats. Each rely on the way is sound, because
// it rests only on the one before.
//
// # How a program is bounded
//
// Limited effects and norms are resources with a known supply. The solver looks for
// a price for each, such that no cycle costs more than the resources that it uses
// up are worth. A run then costs at most the heaviest path, net of those prices,
// plus the worth of the whole supply. Any such prices give a sound bound, so the
// search for good ones needs no trust.
//
// N counts the operations that overlap one call. Some of them began earlier, among
// other rivals, so a guarantee is computed from every node and not from the entry
// alone.
package rgcore
