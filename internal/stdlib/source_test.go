package stdlib

import (
	"go/ast"
	"go/constant"
	"go/parser"
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strings"
	"testing"

	gopackages "golang.org/x/tools/go/packages"
	"golang.org/x/tools/go/ssa"
	"golang.org/x/tools/go/ssa/ssautil"

	"github.com/concvet/concvet/internal/model"
)

// A library is the source of the packages that have rows, and of all that they import.
type library struct {
	prog    *ssa.Program
	members map[*ssa.Package][]*ssa.Function
}

func loadLibrary(t *testing.T) *library {
	config := &gopackages.Config{Mode: gopackages.LoadAllSyntax, ParseFile: parseLibraryFile}
	loaded, err := gopackages.Load(config, coveredPackages()...)
	if err != nil || gopackages.PrintErrors(loaded) > 0 {
		t.Fatalf("loading the standard library: %v", err)
	}
	prog, _ := ssautil.AllPackages(loaded, ssa.BareInits)
	prog.SetNoReturn(func(fn *types.Func) bool {
		_, traits, _ := Meaning(fn.FullName(), fn)
		return traits&model.NoReturn != 0
	})
	return &library{prog: prog, members: map[*ssa.Package][]*ssa.Function{}}
}

func parseLibraryFile(fset *token.FileSet, name string, src []byte) (*ast.File, error) {
	return parser.ParseFile(fset, name, src, parser.SkipObjectResolution)
}

func coveredPackages() []string {
	paths := slices.AppendSeq([]string{"fmt", "log", "testing"}, maps.Keys(packages))
	for _, name := range slices.Concat(slices.Collect(maps.Keys(functions)), slices.Collect(maps.Keys(products))) {
		paths = append(paths, packageOf(name))
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

func packageOf(name string) string {
	path, _, _ := strings.Cut(strings.TrimLeft(name, "(*"), ".")
	return path
}

// functionsOf builds a package, and lists its functions, methods and literals.
func (l *library) functionsOf(pkg *ssa.Package) []*ssa.Function {
	if list, ok := l.members[pkg]; ok {
		return list
	}
	pkg.Build()
	var list []*ssa.Function
	for _, name := range slices.Sorted(maps.Keys(pkg.Members)) {
		switch member := pkg.Members[name].(type) {
		case *ssa.Function:
			list = append(list, member)
		case *ssa.Type:
			if named, ok := member.Type().(*types.Named); ok {
				for m := range named.Methods() {
					list = append(list, l.prog.FuncValue(m))
				}
			}
		}
	}
	for i := 0; i < len(list); i++ {
		list = append(list, list[i].AnonFuncs...)
	}
	l.members[pkg] = list
	return list
}

// nameOf returns the name of fn in the model.
func nameOf(fn *ssa.Function) string {
	name := fn.String()
	if before, rest, ok := strings.Cut(name, "["); ok {
		return before + rest[strings.LastIndexByte(rest, ']')+1:]
	}
	return name
}

// rowOf returns the row of a function that other packages can call, or that has one by name.
func rowOf(fn *ssa.Function) (Row, bool) {
	obj, ok := fn.Object().(*types.Func)
	if !ok || fn.Synthetic != "" && fn.Blocks != nil {
		return Row{}, false
	}
	_, named := functions[nameOf(fn)]
	if !named && !isPublic(obj) {
		return Row{}, false
	}
	row, _ := lookup(nameOf(fn), obj.Pkg().Path(), obj.Name())
	row.Prim, row.Traits, ok = Meaning(nameOf(fn), obj)
	return row, ok
}

// isPublic leaves out the methods of hidden types that users reach only through interfaces.
func isPublic(fn *types.Func) bool {
	recv := fn.Signature().Recv()
	if recv == nil {
		return fn.Exported()
	}
	name := recv.Type().String()
	name = name[strings.LastIndexByte(name, '.')+1:]
	return fn.Exported() && (token.IsExported(name) || name == "common" || strings.HasSuffix(name, "Endian"))
}

// A reading gathers what the source of one function does. Other functions with rows are
// taken at their word, since each has a reading of its own.
type reading struct {
	*library
	root    *ssa.Function
	current *ssa.Function
	returns bool
	probed  map[string]bool // the names of the methods that type assertions look for
	seen    map[*ssa.Function]bool
	causes  map[model.Traits][]string // by single trait: where it arises
	boxed   []types.Type
	invoked map[string]bool // the names of the interface methods that are called
	called  []types.Type    // the types of the function values that are called
}

// read reads root and, of the types that it puts in interfaces, the methods that are called
// or that are named here.
func (l *library) read(root *ssa.Function, methods ...string) *reading {
	r := &reading{library: l, seen: map[*ssa.Function]bool{}, causes: map[model.Traits][]string{}, invoked: map[string]bool{}}
	r.probed = map[string]bool{}
	r.root = root
	r.body(root)
	for seen := 0; seen != len(r.seen); {
		seen = len(r.seen)
		for _, t := range r.boxed {
			r.methods(t, func(m *types.Func) bool { return r.invoked[m.Name()] || slices.Contains(methods, m.Name()) })
		}
	}
	return r
}

func (r *reading) note(traits model.Traits, where string) {
	for trait := model.Traits(1); trait <= traits; trait <<= 1 {
		if traits&trait != 0 && !slices.Contains(r.causes[trait], where) {
			r.causes[trait] = append(r.causes[trait], where)
		}
	}
}

func (r *reading) methods(t types.Type, wanted func(*types.Func) bool) {
	for sel := range r.prog.MethodSets.MethodSet(t).Methods() {
		if m := sel.Obj().(*types.Func); wanted(m) && !types.IsInterface(m.Signature().Recv().Type()) {
			r.function(r.prog.FuncValue(m.Origin()), nil)
		}
	}
}

// function is a mention of fn, or a call of it with args.
func (r *reading) function(fn *ssa.Function, args []ssa.Value) {
	if fn.Origin() != nil {
		fn = fn.Origin()
	}
	if row, ok := rowOf(fn); ok && fn != r.root {
		r.row(fn, r.current, row, args)
	} else if traits, ok := trustedLeaf(fn); ok {
		r.note(traits, nameOf(fn))
	} else {
		r.body(fn)
	}
}

func (r *reading) row(fn, from *ssa.Function, row Row, args []ssa.Value) {
	traits := row.Traits &^ (model.CallsBack | model.NoReturn)
	if safe := row.Safe; safe != nil && args != nil {
		if c, ok := args[safe.Arg].(*ssa.Const); ok && safe.Min <= c.Int64() && c.Int64() <= safe.Max {
			traits &^= model.Panics
		}
	}
	if fn.Name() == "Grow" {
		traits &^= model.Panics // the library asks for no negative size
	}
	if row.Prim == model.Format {
		traits &^= model.Unknown // it stands for the writer, which handsOn follows
	}
	// The library holds its own locks for a short time only, and its atomics are private.
	if traits&model.Locks != 0 || row.Prim.IsAtomic() && traits&model.Loops != 0 {
		traits = model.Contends
	}
	r.note(traits&^(model.Atomics|model.Panics), nameOf(fn))
	r.note(traits&model.Panics, nameOf(from))
	if row.Traits&model.CallsBack != 0 {
		for _, arg := range args {
			r.handsOn(arg, row.Style)
		}
	}
}

// handsOn notes what a function with a row may call of its argument.
func (r *reading) handsOn(arg ssa.Value, style Style) {
	switch t := arg.Type().Underlying().(type) {
	case *types.Signature:
		if _, ok := arg.(*ssa.MakeClosure); !ok {
			r.called = append(r.called, t)
		}
	case *types.Interface:
		for m := range t.Methods() {
			if arg.Type() != errorType || style == Unwraps {
				r.invoked[m.Name()] = true
			}
		}
	case *types.Slice:
		if style == Formats && types.IsInterface(t.Elem()) {
			r.invoked["Error"], r.invoked["String"] = true, true
		}
	}
}

func (r *reading) body(fn *ssa.Function) {
	if r.seen[fn] {
		return
	}
	r.seen[fn] = true
	if fn.Pkg != nil {
		fn.Pkg.Build()
	}
	if fn.Blocks == nil {
		r.note(model.Unknown, nameOf(fn))
		return
	}
	done := map[*ssa.BasicBlock]bool{} // false while it is being visited
	var visit func(*ssa.BasicBlock)
	visit = func(block *ssa.BasicBlock) {
		done[block] = false
		for _, instr := range block.Instrs {
			r.instruction(instr)
		}
		for _, succ := range liveSuccessors(block) {
			if finished, met := done[succ]; !met {
				visit(succ)
			} else if !finished {
				r.note(model.Iterates, nameOf(fn))
			}
		}
		done[block] = true
	}
	visit(fn.Blocks[0])
}

func liveSuccessors(block *ssa.BasicBlock) []*ssa.BasicBlock {
	if branch, ok := block.Instrs[len(block.Instrs)-1].(*ssa.If); ok {
		if c, ok := branch.Cond.(*ssa.Const); ok && constant.BoolVal(c.Value) {
			return block.Succs[:1]
		} else if ok {
			return block.Succs[1:]
		}
	}
	return block.Succs
}

func (r *reading) instruction(instr ssa.Instruction) {
	r.current = instr.Parent()
	where := nameOf(r.current)
	switch instr := instr.(type) {
	case *ssa.Return:
		r.returns = r.returns || r.current == r.root
	case *ssa.Send:
		r.note(model.Waits, where)
	case *ssa.Select:
		if instr.Blocking {
			r.note(model.Waits, where)
		}
	case *ssa.UnOp:
		if instr.Op == token.ARROW {
			r.note(model.Waits, where)
		}
	case *ssa.Go:
		r.note(model.Spawns, where)
		return
	case *ssa.Panic:
		if isWritten(instr) {
			r.note(model.Panics, where)
		}
	case *ssa.MakeClosure:
		if _, starts := (*instr.Referrers())[0].(*ssa.Go); starts {
			return
		}
	case *ssa.TypeAssert:
		if iface, ok := instr.AssertedType.Underlying().(*types.Interface); ok {
			for m := range iface.Methods() {
				r.probed[m.Name()] = true
			}
		}
	case *ssa.MakeInterface:
		r.boxed = append(r.boxed, instr.X.Type())
	}
	var callee ssa.Value
	if call, ok := instr.(ssa.CallInstruction); ok {
		callee = call.Common().Value
		r.call(call.Common(), instr.Parent())
	}
	for _, op := range instr.Operands(nil) {
		if fn, ok := (*op).(*ssa.Function); ok && *op != callee {
			r.function(fn, nil)
		}
	}
}

// isWritten tells a panic of the source from one that go/ssa adds.
func isWritten(p *ssa.Panic) bool {
	return p.Pos().IsValid() && !slices.ContainsFunc(p.Block().Instrs, func(instr ssa.Instruction) bool {
		return instr != p && instr.Pos() == p.Pos()
	})
}

func (r *reading) call(call *ssa.CallCommon, from *ssa.Function) {
	switch callee := call.Value.(type) {
	case *ssa.Builtin, *ssa.MakeClosure:
	case *ssa.Function:
		r.function(callee, call.Args)
	default:
		if call.IsInvoke() {
			r.invoked[call.Method.Name()] = true
			r.hiddenImplementers(call.Method)
		} else {
			r.called = append(r.called, callee.Type().Underlying())
			r.storedFunctions(callee, from)
		}
	}
}

// hiddenImplementers reads the methods that a call through an unexported interface may run.
func (r *reading) hiddenImplementers(method *types.Func) {
	named, ok := method.Signature().Recv().Type().(*types.Named)
	if !ok || named.Obj().Exported() || named.Obj().Pkg() == nil {
		return
	}
	for _, fn := range r.functionsOf(r.prog.Package(named.Obj().Pkg())) {
		recv := fn.Signature.Recv()
		if recv != nil && fn.Name() == method.Name() && types.Implements(recv.Type(), named.Underlying().(*types.Interface)) {
			r.function(fn, nil)
		}
	}
}

// storedFunctions reads the functions that a call of a variable or field may run: those of
// its type that the package stores. Any other function value is mentioned where it is made.
func (r *reading) storedFunctions(callee ssa.Value, from *ssa.Function) {
	load, ok := callee.(*ssa.UnOp)
	if !ok || from.Pkg == nil {
		return
	}
	for _, fn := range r.functionsOf(from.Pkg) {
		for _, block := range fn.Blocks {
			for _, instr := range block.Instrs {
				if store, ok := instr.(*ssa.Store); ok && isSamePlace(store.Addr, load.X) {
					if stored, ok := store.Val.(*ssa.Function); ok {
						r.function(stored, nil)
					} else if closure, ok := store.Val.(*ssa.MakeClosure); ok {
						r.function(closure.Fn.(*ssa.Function), nil)
					}
				}
			}
		}
	}
}

func isSamePlace(x, y ssa.Value) bool {
	f, ok := x.(*ssa.FieldAddr)
	g, _ := y.(*ssa.FieldAddr)
	return x == y || ok && g != nil && f.Field == g.Field && types.Identical(f.X.Type(), g.X.Type())
}
