package facts

import (
	"maps"
	"math"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/unit"
)

// Encode returns a fact that describes roots and every function that the included
// bodies mention. It asks withBody once for each, nearest to the roots first.
// It describes the slow methods too, and lists them for [Set.SlowMethods].
func Encode(roots, slow []*model.Func, withBody func(*model.Func) bool, directives []*unit.Directive) string {
	e := &encoder{
		strings: map[string]int{},
		funcs:   map[string][]byte{},
		types:   map[*model.Type]int{},
		depth:   map[*model.Type]int{},
		methods: map[*model.Type]map[string]*model.Func{},
	}
	e.intern("")
	for _, f := range roots {
		e.enqueue(f)
	}
	shared := e.directives(directives)
	listed := new(record)
	for _, f := range slow {
		e.funcRef(listed, f)
	}
	for i := 0; i < len(e.queue); i++ {
		f := e.queue[i]
		e.funcs[f.Name] = e.function(f, f.Load != nil && withBody(f))
	}
	var funcs, types [][]byte
	for _, name := range slices.Sorted(maps.Keys(e.funcs)) {
		funcs = append(funcs, e.funcs[name])
	}
	for i := 0; i < len(e.typeList); i++ {
		types = append(types, e.typeRecord(e.typeList[i]))
	}
	return string(appendTable(nil, [][]byte{
		appendTable(nil, e.stringList), appendTable(nil, types), appendTable(nil, funcs), shared, *listed,
	}))
}

type encoder struct {
	strings    map[string]int
	stringList [][]byte
	funcs      map[string][]byte
	queue      []*model.Func
	types      map[*model.Type]int
	typeList   []*model.Type
	depth      map[*model.Type]int // see need
	methods    map[*model.Type]map[string]*model.Func
}

func (e *encoder) intern(s string) int {
	i, ok := e.strings[s]
	if !ok {
		i = len(e.stringList)
		e.strings[s] = i
		e.stringList = append(e.stringList, []byte(s))
	}
	return i
}

func (e *encoder) string(r *record, s string) { r.int(e.intern(s)) }

func (e *encoder) pos(r *record, p model.Pos) {
	e.string(r, p.File)
	r.int(int(p.Line))
	r.int(int(p.Col))
}

func (e *encoder) enqueue(f *model.Func) {
	if _, ok := e.funcs[f.Name]; !ok {
		e.funcs[f.Name] = nil
		e.queue = append(e.queue, f)
	}
}

func (e *encoder) funcRef(r *record, f *model.Func) {
	if f == nil {
		e.string(r, "")
		return
	}
	e.enqueue(f)
	e.string(r, f.Name)
}

func (e *encoder) function(f *model.Func, withBody bool) []byte {
	r := new(record)
	e.string(r, f.Name)
	size := 0
	if withBody {
		for range f.Body().Instrs() {
			size++
		}
	}
	r.int(size)
	e.string(r, f.Short)
	e.string(r, f.Ident)
	e.string(r, f.Pkg)
	e.pos(r, f.Pos)
	r.int(int(f.Prim))
	r.int(int(f.Flags &^ model.Local))
	r.int(int(f.Traits))
	r.int(f.Arity)
	e.typeRef(r, f.Recv)
	e.funcRef(r, f.Parent)
	if size > 0 {
		e.body(r, f.Body())
	}
	return *r
}

func (e *encoder) body(r *record, b *model.Body) {
	e.pos(r, b.End)
	e.fields(r, b.Results)
	r.int(b.Slots)
	r.int(len(b.Params))
	r.int(len(b.Free))
	for _, v := range slices.Concat(b.Params, b.Free) {
		e.local(r, v)
	}
	r.int(len(b.Blocks))
	for _, block := range b.Blocks {
		blockRefs(r, block.Preds)
		blockRefs(r, block.Succs)
		r.flags(block == b.Recover)
		r.int(len(block.Instrs))
		for _, in := range block.Instrs {
			e.instr(r, in)
		}
	}
	r.int(len(b.Loops))
	for _, loop := range b.Loops {
		e.pos(r, loop.Pos)
		r.int(loop.Header.Index)
		blockRefs(r, loop.Latches)
		blockRefs(r, loop.Blocks)
		r.int(slices.Index(b.Loops, loop.Parent))
		r.flags(loop.Rotated, loop.Irregular)
	}
}

func blockRefs(r *record, blocks []*model.Block) {
	r.int(len(blocks))
	for _, block := range blocks {
		r.int(block.Index)
	}
}

func (e *encoder) local(r *record, v *model.Value) {
	r.int(v.Slot)
	e.string(r, v.Name)
	e.valueType(r, v.Type)
}

func (e *encoder) instr(r *record, in *model.Instr) {
	r.int(int(in.Op))
	r.flags(in.CommaOk, in.Default, in.Implicit, in.Dst != nil, in.Field != nil)
	r.int(int(in.Tok))
	r.int(in.Index)
	e.pos(r, in.Pos)
	e.string(r, in.Text)
	if in.Dst != nil {
		e.local(r, in.Dst)
	}
	if in.Field != nil {
		e.field(r, *in.Field)
	}
	e.valueType(r, in.Type)
	e.funcRef(r, in.Callee)
	e.operand(r, in.Fn)
	e.operand(r, in.Stack)
	r.int(len(in.Args))
	for _, arg := range in.Args {
		e.operand(r, arg)
	}
	r.int(len(in.Cases))
	for _, c := range in.Cases {
		e.operand(r, c.Chan)
		e.operand(r, c.Send)
		e.pos(r, c.Pos)
		e.string(r, c.Text)
	}
	switch {
	case in.Op == model.OpBox:
		e.needMethods(in.Args[0].Type)
	case in.Op == model.OpTypeAssert && in.Type.Kind == model.Interface:
		e.needMethods(in.Type)
	case in.IsCall() && !in.IsDynamic() && !in.Callee.Is(model.Local) && in.Callee.Has(model.Unknown|model.CallsBack):
		// An interface tells which methods the library, or unknown code, is given to call.
		for _, arg := range in.Args {
			if arg.Type.Kind == model.Interface {
				e.needMethods(arg.Type)
			}
		}
	}
}

// An operand starts with its slot, or with a negative tag.
const (
	tagNil = -1 - iota
	tagConst
	tagGlobal
	tagFunc
)

func (e *encoder) operand(r *record, v *model.Value) {
	switch {
	case v == nil:
		r.int(tagNil)
		return
	case v.IsLocal():
		r.int(v.Slot)
		return
	case v.Kind == model.Const:
		r.int(tagConst)
		r.int64(v.Int)
		r.int64(int64(math.Float64bits(v.Float)))
		e.string(r, v.Str)
	case v.Kind == model.Global:
		r.int(tagGlobal)
		e.string(r, v.Name)
	default:
		r.int(tagFunc)
		e.funcRef(r, v.Func)
	}
	e.valueType(r, v.Type)
}
