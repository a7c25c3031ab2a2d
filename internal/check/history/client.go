package history

import (
	"go/token"
	"iter"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/client"
	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// A call is a method and its arguments, each of which is the sample value of its type
// with some number.
type call struct {
	method int16
	first  int8 // the number of the first argument
	rest   int8 // of the second; the others count on from it

	// If mixed is not 0, argument i is instead the key first, or the next if bit i+1 is set.
	mixed uint8

	swap swap
}

// A swap changes every argument that has some number, if that is not 0.
type swap struct {
	number int8
	hole   int8 // the place in the argument, from 1; if 0, the whole becomes the zero value
	marker int8 // the one of Claim.markers that goes there
}

// distinct, as the first of a call in an alphabet, asks for a value that no other call has.
const distinct = -1

// An alphabet is a set of calls from which clients are drawn.
type alphabet struct {
	calls []call
	swaps bool // in each client, one of the values becomes a zero or a marker

	// Every client of up to sure calls is tried, and longer ones while spare steps are left.
	sure, spare int
}

// The parts of the budget that an alphabet gets beyond its sure clients.
const (
	spareShare = 100
	mixedShare = 20

	untestedShare = 20 // of the spare share
)

// alphabets starts with one in which all arguments are distinct. That would never have
// two calls meet on one key, so there is a second, with two keys. If the specification
// looks at later arguments than the first, as a compare-and-swap or a transfer does,
// there is a third, in which each argument is either key. Each is tried with zeros and
// markers too, which code likes to take for an empty slot.
func (k *checker) alphabets() []*alphabet {
	var plain []call
	takesArguments := false
	for i := range k.claim.names {
		plain = append(plain, call{method: int16(i), first: distinct})
		takesArguments = takesArguments || len(k.claim.parameters(i)) > 0
	}
	all, spare := k.bounds.Calls, k.bounds.Steps/spareShare
	list := []*alphabet{{calls: plain, sure: all}}
	if !takesArguments {
		return list
	}
	keyed := &alphabet{calls: k.keyed(1, 2), sure: all - 1, spare: spare}
	if k.claim.looksAtArguments(0) {
		keyed.sure = all
		if !k.spec.admits(keyed.calls) {
			keyed.calls = k.keyed(0, 1)
		}
	}
	if list = append(list, keyed); k.claim.looksAtArguments(1) {
		list = append(list, &alphabet{calls: k.mixed(keyed.calls[0].first), spare: k.bounds.Steps / mixedShare})
	}
	// The longest histories cost the most, and are worth it only if the code tests for one.
	found := k.claim.findMarkers()
	k.claim.markers = append(k.claim.markers[:1], found.markers...)
	if !found.zero && len(found.markers) == 0 {
		spare /= untestedShare
	}
	for _, a := range slices.Clone(list) {
		list = append(list, &alphabet{calls: a.calls, swaps: true, sure: min(a.sure, all-1), spare: spare})
	}
	return list
}

// maxMixed bounds the arguments of one call that take both keys.
const maxMixed = 3

func (k *checker) mixed(key int8) (calls []call) {
	for i := range k.claim.names {
		for bits := range uint8(1) << min(len(k.claim.parameters(i)), maxMixed) {
			calls = append(calls, call{method: int16(i), first: key, mixed: bits<<1 | 1})
		}
	}
	return calls
}

func (k *checker) keyed(keys ...int8) []call {
	var calls []call
	for i := range k.claim.names {
		for _, key := range keys {
			calls = append(calls, call{method: int16(i), first: key, rest: 3})
			if len(k.claim.parameters(i)) == 0 {
				break
			}
		}
	}
	return calls
}

// clients yields each multiset of size calls. The search decides their order.
func (k *checker) clients(a *alphabet, size int) iter.Seq[[]call] {
	return func(yield func([]call) bool) {
		var extend func(chosen, choices []call) bool
		extend = func(chosen, choices []call) bool {
			if len(chosen) == size {
				clients := [][]call{k.numbered(chosen)}
				if a.swaps {
					clients = k.withSwaps(clients[0])
				}
				return !slices.ContainsFunc(clients, func(calls []call) bool { return !yield(calls) })
			}
			for i, c := range choices {
				if !extend(append(chosen, c), choices[i:]) {
					return false
				}
			}
			return true
		}
		extend(nil, a.calls)
	}
}

// numbered gives each argument that is no key a value of its own.
func (k *checker) numbered(calls []call) []call {
	calls = slices.Clone(calls)
	next := int8(1)
	for i, c := range calls {
		n := int8(len(k.claim.parameters(int(c.method))))
		if calls[i].rest = 0; n == 0 {
			calls[i] = call{method: c.method}
		}
		if n == 0 || c.mixed != 0 {
			continue
		}
		if c.first == distinct {
			calls[i].first = next
			next++
		} else {
			next = max(next, 2)
		}
		if n > 1 {
			calls[i].rest = next
			next += n - 1
		}
	}
	return calls
}

// maxHoles bounds the places inside one argument that are tried with a zero or a marker.
const maxHoles = 4

// withSwaps returns the clients in which one of the values that calls use, or one place
// inside it, is zero or a marker.
func (k *checker) withSwaps(calls []call) (clients [][]call) {
	done := map[swap]bool{}
	for _, c := range calls {
		for i, t := range k.claim.parameters(int(c.method)) {
			for _, w := range k.swaps(c.number(i), t) {
				if w.number != 0 && !done[w] {
					done[w], clients = true, append(clients, k.swapping(calls, w))
				}
			}
		}
	}
	return clients
}

// swaps returns the ways to replace sample n of type t.
func (k *checker) swaps(n int8, t *model.Type) []swap {
	list, leaves := []swap{{number: n}}, k.starts[0].state.Leaves(t)
	for i, leaf := range leaves[:min(len(leaves), maxHoles)] {
		for j, m := range k.claim.markers {
			isWholeZero := leaf == t && j == 0
			if m.Fits(leaf) && !isWholeZero {
				list = append(list, swap{n, int8(i + 1), int8(j)})
			}
		}
	}
	return list
}

func (k *checker) swapping(calls []call, w swap) []call {
	calls = slices.Clone(calls)
	for i, c := range calls {
		for j := range k.claim.parameters(int(c.method)) {
			if c.number(j) == w.number {
				calls[i].swap = w
			}
		}
	}
	return calls
}

// number returns the number of the sample that is argument i.
func (c call) number(i int) int8 {
	if i == 0 || c.mixed != 0 {
		return c.first + int8(c.mixed>>(i+1)&1)
	}
	return c.rest + int8(i) - 1
}

// callOn returns the call of the concurrent type that of stands for.
func (c *Claim) callOn(receiver machine.Value, of call) client.Call {
	args := []client.Arg{{Kind: client.Given, Value: receiver}}
	for i, t := range c.parameters(int(of.method)) {
		args = append(args, c.argument(t, of.number(i), of.swap))
	}
	return client.Call{Func: c.concurrent.methods[of.method], Args: args, Goroutine: 1}
}

// arguments makes those of a call in s, the receiver first. They suit either type.
func (c *Claim) arguments(s *machine.State, receiver machine.Value, of call) []machine.Value {
	return client.Run{}.Arguments(s, c.callOn(receiver, of))
}

// argument returns sample n of type t, or what w puts in its place.
func (c *Claim) argument(t *model.Type, n int8, w swap) client.Arg {
	switch {
	case n != w.number:
		w = swap{}
	case w.hole == 0:
		n = 0
	}
	return client.Arg{Kind: client.Varied, Type: t, N: int(n), Index: int(w.hole), Marker: c.markers[w.marker]}
}

// describe spells a call: "Put(1, 2)".
func (c *Claim) describe(s *machine.State, of call) string {
	var parts []string
	types := c.parameters(int(of.method))
	for i, v := range c.arguments(s, machine.Value{}, of)[1:] {
		parts = append(parts, s.Format(v, types[i]))
	}
	return c.names[of.method] + "(" + strings.Join(parts, ", ") + ")"
}

// looksAtArguments reports whether the specification compares an argument or indexes by
// one, of those after the first skip.
func (c *Claim) looksAtArguments(skip int) bool {
	seen := map[*model.Value]bool{}
	for _, f := range c.sequential.methods {
		for i, p := range f.Body().Params {
			if i > skip && (p.Type.Kind == model.Bool || isExamined(p, seen)) {
				return true
			}
		}
	}
	return false
}

func isExamined(v *model.Value, seen map[*model.Value]bool) bool {
	if v == nil || seen[v] {
		return false
	}
	seen[v] = true
	return slices.ContainsFunc(v.Uses(), func(in *model.Instr) bool {
		switch in.Op {
		case model.OpBinary:
			return in.Tok.Precedence() == token.EQL.Precedence() || isExamined(in.Dst, seen)
		case model.OpLookup, model.OpMapUpdate, model.OpIndex, model.OpIndexAddr:
			return in.Args[1] == v || isExamined(in.Dst, seen)
		case model.OpStore:
			return in.Args[1] == v && in.Args[0].DefinedBy(model.OpAlloc) != nil && isExamined(in.Args[0], seen)
		case model.OpClosure:
			return true
		case model.OpCall:
			if i := slices.Index(in.Args, v); i >= 0 && hasBody(in.Callee) {
				return isExamined(in.Callee.Body().Params[i], seen) || isExamined(in.Dst, seen)
			}
			return in.Prim() != model.Append
		}
		return isExamined(in.Dst, seen)
	})
}
