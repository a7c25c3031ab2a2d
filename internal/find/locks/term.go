package locks

import (
	"fmt"
	"go/token"
	"hash/crc32"
	"slices"
	"strconv"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// A term names a value in a form that can pass from a callee to its callers.
//
//	$2;  parameter or captured variable 2     t.1   field 1 of t, or its address
//	%7;  register 7                           t*    what t points to
//	^0;  result 0                             t[u]  element u of t, or its address
//	#5   a constant                           t:1   element 1 of the tuple t
//	&v;  the address of a package variable    (t==u), (t<u), len(t), is(t,type)
//	?    some value that has no name here
type term string

const (
	unnamed term = "?"
	zero    term = "#0"

	maxTermLength = 160
)

func (t term) has(part term) bool { return strings.Contains(string(t), string(part)) }
func (t term) vague() bool        { return t.has(unnamed) }
func (t term) local() bool        { return t.has("%") }
func (t term) loaded() bool       { return strings.HasSuffix(string(t), "*") }
func (t term) constant() bool     { return strings.HasPrefix(string(t), "#") }

// root returns the variable from which t starts, and the steps that follow it.
func (t term) root() (root, steps term) {
	i := strings.IndexByte(string(t), ';') + 1
	return t[:i], t[i:]
}

// subject returns x if t compares x with a constant, and else t.
func (t term) subject() term {
	if strings.HasPrefix(string(t), "(") {
		if x, _, ok := t[1:].cut("==#"); ok {
			return x
		}
	}
	return t
}

// isCell reports whether t is the content of a local or captured variable.
func (t term) isCell() bool {
	_, steps := t.root()
	return steps == "*" && t[0] != '&'
}

// slot returns the number of the parameter or register that is all of t.
func (t term) slot(sigil byte) (int, bool) {
	if len(t) < 3 || t[0] != sigil || t[len(t)-1] != ';' {
		return 0, false
	}
	n, err := strconv.Atoi(string(t[1 : len(t)-1]))
	return n, err == nil
}

func numbered(sigil string, n int) term { return term(sigil + strconv.Itoa(n) + ";") }

// rewrite replaces each parameter, register and result in t.
func (t term) rewrite(with func(sigil byte, n int) term) term {
	if !strings.ContainsAny(string(t), "$%^") {
		return t
	}
	var b strings.Builder
	b.Grow(2 * len(t))
	for rest := string(t); ; {
		i := strings.IndexAny(rest, "$%^")
		end := strings.IndexByte(rest[max(i, 0):], ';')
		if i < 0 || end < 0 {
			if b.WriteString(rest); b.Len() > maxTermLength {
				return unnamed
			}
			return term(b.String())
		}
		n, _ := strconv.Atoi(rest[i+1 : i+end])
		b.WriteString(rest[:i])
		b.WriteString(string(with(rest[i], n)))
		rest = rest[i+end+1:]
	}
}

// outward returns t as a caller sees it, to whom registers mean nothing.
func (t term) outward() term {
	if !t.local() {
		return t
	}
	return t.rewrite(func(sigil byte, n int) term {
		if sigil == '%' {
			return unnamed
		}
		return numbered(string(sigil), n)
	})
}

// maxLoads is the most pointers through which callers still tell which lock is meant.
const maxLoads = 3

// place is outward for the name of a lock. Of one that callers cannot name it keeps
// only the fields after the last pointer.
func (t term) place() term {
	if !t.local() && !t.vague() && strings.Count(string(t), "*") <= maxLoads {
		return t
	}
	i := strings.LastIndexAny(string(t[:len(t)-1]), "*];?")
	switch {
	case i == 0:
		return t
	case i < 0 || t[len(t)-1] == ';' || t[len(t)-1] == ']':
		return unnamed
	}
	return unnamed + t[i+1:]
}

// A namer gives terms to the values of one body.
type namer struct {
	terms  []term
	values []*model.Value // by slot, for the values named so far
	nested bool           // it names the body of a getter
}

func newNamer(b *model.Body) *namer {
	return &namer{terms: make([]term, b.Slots), values: make([]*model.Value, b.Slots)}
}

func (n *namer) term(v *model.Value) term {
	switch {
	case v.IsZero():
		return zero
	case v.Kind == model.Const && v.Str == "" && v.Float == 0:
		return term("#" + strconv.FormatInt(v.Int, 10))
	case v.Kind == model.Const:
		return term(fmt.Sprintf("#s%.24x/%d/%g", v.Str, len(v.Str), v.Float))
	case v.Kind == model.Global:
		return term("&" + strings.ReplaceAll(v.Name, "$", "") + ";")
	case !v.IsLocal():
		return unnamed
	case n.terms[v.Slot] != "":
		return n.terms[v.Slot]
	}
	n.values[v.Slot] = v
	if v.Kind != model.Register {
		n.terms[v.Slot] = numbered("$", v.Slot)
		return n.terms[v.Slot]
	}
	n.terms[v.Slot] = numbered("%", v.Slot)
	if t := n.derive(v.Def); t != "" && len(t) <= maxTermLength && !t.vague() {
		n.terms[v.Slot] = t
	}
	return n.terms[v.Slot]
}

// derive names the result of in by its operands, if they determine it.
func (n *namer) derive(in *model.Instr) term {
	if v := model.Unwrap(in.Dst); v != in.Dst {
		return n.term(v)
	}
	switch in.Op {
	case model.OpFieldAddr, model.OpField:
		return n.term(in.Args[0]) + term("."+strconv.Itoa(in.Index))
	case model.OpExtract:
		if from := in.Args[0].Def; from != nil && from.Op == model.OpTypeAssert {
			if in.Index == 0 {
				return n.term(from.Args[0])
			}
			return "is(" + n.term(from.Args[0]) + term(fmt.Sprintf(",%x)", crc32.ChecksumIEEE([]byte(from.Type.Name))))
		}
		if from := in.Args[0].DefinedBy(model.OpLookup); from != nil && in.Index == 0 {
			return n.term(from.Args[0]) + "[" + n.term(from.Args[1]) + "]"
		}
		return n.term(in.Args[0]) + term(":"+strconv.Itoa(in.Index))
	case model.OpIndexAddr, model.OpIndex, model.OpLookup:
		if !in.CommaOk {
			return n.term(in.Args[0]) + "[" + n.term(in.Args[1]) + "]"
		}
	case model.OpLoad:
		if v := onlyValue(in.Args[0]); v != nil {
			return n.term(v)
		}
		if field := in.Args[0].DefinedBy(model.OpFieldAddr); field != nil {
			if v := onlyValue(field.Args[0]); v != nil && v.Kind == model.Param {
				return n.term(v) + term("."+strconv.Itoa(field.Index))
			}
		}
		return n.term(in.Args[0]) + "*"
	case model.OpConvert:
		return n.term(in.Args[0])
	case model.OpBinary:
		if in.Dst.Type.Kind != model.Bool {
			op := term(strconv.Itoa(int(in.Tok)))
			return "{" + n.term(in.Args[0]) + "," + op + "," + n.term(in.Args[1]) + "}"
		}
	case model.OpCall:
		return n.call(in)
	}
	return ""
}

func (n *namer) call(in *model.Instr) term {
	switch in.Prim() {
	case model.Len:
		return "len(" + n.term(in.Args[0]) + ")"
	case model.RLocker:
		return n.term(in.Args[0])
	}
	if n.nested || in.IsDynamic() || in.Fn != nil || in.Prim() != model.NoPrim || in.Callee.Has(^model.Aborts) {
		return ""
	}
	body := in.Callee.Body()
	if body == nil || len(body.Blocks) != 1 || len(body.Results) != 1 || body.Blocks[0].Last().Op != model.OpReturn {
		return ""
	}
	getter := newNamer(body)
	getter.nested = true
	return getter.term(body.Blocks[0].Last().Args[0]).rewrite(func(sigil byte, i int) term {
		if sigil != '$' || i >= len(in.Args) {
			return unnamed
		}
		return n.term(in.Args[i])
	})
}

// onlyValue returns what the local variable at addr holds, if it is assigned once,
// where it is declared, and nothing but loads can see it.
func onlyValue(addr *model.Value) (value *model.Value) {
	const maxUses = 32
	if addr.DefinedBy(model.OpAlloc) == nil || len(addr.Uses()) > maxUses {
		return nil
	}
	for _, use := range addr.Uses() {
		if use.Op == model.OpStore && use.Args[0] == addr && value == nil && initialises(use) {
			value = use.Args[1]
		} else if !onlyLoads(use, addr) {
			return nil
		}
	}
	return value
}

// initialises reports whether the store follows the allocation of its variable with
// nothing between but the branches of a condition such as a && b.
func initialises(store *model.Instr) bool {
	made := store.Args[0].Def.Block
	if store.Block == made {
		return true
	}
	return store.Args[1].DefinedBy(model.OpPhi) != nil && store.Block.Index > made.Index &&
		!slices.ContainsFunc(made.Body.Blocks[made.Index:store.Block.Index], func(b *model.Block) bool {
			return slices.ContainsFunc(b.Succs, func(to *model.Block) bool { return to.Index <= b.Index || to.Index > store.Block.Index })
		})
}

// onlyLoads reports whether use loads from addr, or is a closure that does no more.
func onlyLoads(use *model.Instr, addr *model.Value) bool {
	if use.Op == model.OpFieldAddr {
		return !slices.ContainsFunc(use.Dst.Uses(), func(use *model.Instr) bool { return use.Op != model.OpLoad })
	}
	if use.Op != model.OpClosure || use.Callee.Body() == nil {
		return use.Op == model.OpLoad
	}
	free := use.Callee.Body().Free[slices.Index(use.Args, addr)]
	return !slices.ContainsFunc(free.Uses(), func(use *model.Instr) bool { return !onlyLoads(use, free) })
}

// comparison names a comparison by an equivalent or opposite one in normal form.
func comparison(op token.Token, x, y term) (t term, same bool) {
	switch op {
	case token.EQL, token.NEQ:
		if x.constant() || !y.constant() && y < x {
			x, y = y, x
		}
		if y == zero {
			return x, op == token.NEQ
		}
		return "(" + x + "==" + y + ")", op == token.EQL
	case token.GTR, token.LEQ:
		x, y = y, x
	}
	same = op == token.LSS || op == token.GTR
	if x == zero && strings.HasPrefix(string(y), "len(") {
		return y, same
	}
	return "(" + x + "<" + y + ")", same
}
