package arrange

import (
	"go/constant"
	"go/token"
	"go/types"
	"slices"
	"strings"
	"time"

	"github.com/concvet/concvet/internal/explore/script"
	"github.com/concvet/concvet/internal/model"
)

// A dictionary has the constants with which the code that has run compares its data.
type dictionary struct {
	read    map[*model.Block]bool
	numbers []int64
	texts   []string
	errors  []string // the qualified names of variables
}

// The limits of what is worth trying as an argument.
const (
	maxNumber = 1 << 16
	maxText   = 24
)

func newDictionary() *dictionary {
	return &dictionary{read: map[*model.Block]bool{}}
}

// add notes the constants of b.
func (d *dictionary) add(b *model.Block) {
	if d.read[b] {
		return
	}
	d.read[b] = true
	for _, in := range b.Instrs {
		for _, v := range in.Args {
			switch {
			case v == nil:
			case v.Kind == model.Global && v.Type.Elem.Name == "error":
				addOnce(&d.errors, v.Name)
			case v.Kind != model.Const || !inspects(in):
			case v.Type.Kind == model.Int && -maxNumber < v.Int && v.Int < maxNumber:
				addOnce(&d.numbers, v.Int)
				if in.Op == model.OpCall && ' ' <= v.Int && v.Int <= '~' { // a character that is looked for
					addOnce(&d.texts, string(rune(v.Int)))
				}
			case v.Str != "" && len(v.Str) <= maxText:
				addOnce(&d.texts, v.Str)
			}
		}
	}
}

// inspects reports whether in compares, looks up or takes apart.
func inspects(in *model.Instr) bool {
	switch in.Op {
	case model.OpBinary:
		return in.Tok != token.ADD
	case model.OpCall:
		return in.Callee != nil && in.Callee.Pkg == "strings"
	}
	return in.Op == model.OpLookup || in.Op == model.OpMapUpdate
}

func addOnce[T comparable](list *[]T, item T) {
	if !slices.Contains(*list, item) {
		*list = append(*list, item)
	}
}

const usualText = "a"

var durations = []time.Duration{time.Second, time.Millisecond, time.Minute, time.Hour, 0}

// usualScalar returns the value that a basic type has unless the search finds a better one.
func usualScalar(t types.Type) *script.Expr {
	switch info := t.Underlying().(*types.Basic).Info(); {
	case script.IsType(t, "time.Duration"):
		return newConstant(t, constant.MakeInt64(int64(durations[0])))
	case info&types.IsString != 0:
		return newConstant(t, constant.MakeString(usualText))
	case info&(types.IsInteger|types.IsFloat) != 0:
		return newConstant(t, constant.MakeInt64(1))
	}
	return zero(t)
}

// scalar returns some value of a basic type.
func (e *editor) scalar(t types.Type) *script.Expr {
	basic := t.Underlying().(*types.Basic)
	if named := e.constantsOf(t); len(named) > 0 && !script.IsType(t, "time.Duration") {
		c := named[0]
		if e.varies {
			c = pick(e.rand, named)
		}
		return &script.Expr{Kind: script.Constant, Type: t, Value: c.Val(), Object: c}
	}
	switch info := basic.Info(); {
	case !e.varies:
	case script.IsType(t, "time.Duration"):
		return newConstant(t, constant.MakeInt64(int64(pick(e.rand, durations))))
	case info&types.IsBoolean != 0:
		return newConstant(t, constant.MakeBool(e.oneIn(2)))
	case info&types.IsString != 0:
		return newConstant(t, constant.MakeString(e.text()))
	case info&(types.IsInteger|types.IsFloat) != 0:
		if n := e.number(); holds(basic, n) {
			return newConstant(t, constant.MakeInt64(n))
		}
	}
	return usualScalar(t)
}

// instant returns a time. It is never now, since two readings of the real clock are not equal.
func (e *editor) instant(t types.Type) *script.Expr {
	if !e.varies || e.oneIn(4) {
		return zero(t)
	}
	offset := pick(e.rand, []time.Duration{time.Hour, -time.Hour})
	return &script.Expr{Kind: script.Instant, Type: t, Value: constant.MakeInt64(int64(offset))}
}

func (e *editor) number() int64 {
	if len(e.words.numbers) > 0 && e.oneIn(3) {
		return pick(e.rand, e.words.numbers) + pick(e.rand, []int64{0, 0, 1, -1})
	}
	return pick(e.rand, []int64{0, 0, 1, 1, 2, 2, 3, 8, -1})
}

func (e *editor) text() string {
	if e.oneIn(24) {
		return strings.Repeat(usualText, e.longLength())
	}
	if len(e.words.texts) > 0 && e.oneIn(2) {
		return pick(e.rand, e.words.texts) + pick(e.rand, []string{"", "", "a"})
	}
	return pick(e.rand, []string{"a", "a", "b", "b", "c", "1", ""})
}

// holds reports whether n is a value of t on any computer.
func holds(t *types.Basic, n int64) bool {
	bits := 8 * types.SizesFor("gc", "386").Sizeof(t)
	if t.Info()&types.IsUnsigned != 0 {
		return n >= 0 && (bits >= 32 || n < 1<<bits)
	}
	return bits >= 32 || -1<<(bits-1) <= n && n < 1<<(bits-1)
}

// constantsOf returns the constants that the package of t declares for it, and a test can name.
func (e *editor) constantsOf(t types.Type) (list []*types.Const) {
	pkg := packageOf(t)
	if pkg == nil {
		return nil
	}
	for _, name := range pkg.Scope().Names() {
		if c, ok := pkg.Scope().Lookup(name).(*types.Const); ok && e.api.CanRefer(c) && types.Identical(c.Type(), t) {
			list = append(list, c)
		}
	}
	slices.SortStableFunc(list, func(a, b *types.Const) int { return int(a.Pos() - b.Pos()) })
	return list
}

// failure returns an error: a new one, one that the code knows, or one of the package's own types.
func (e *editor) failure(t types.Type) *script.Expr {
	if own := e.api.errorTypes(); len(own) > 0 && e.oneIn(4) {
		if x := e.value(pick(e.rand, own)); x.Kind != script.Zero {
			return x
		}
	}
	if len(e.words.errors) > 0 && e.oneIn(4) {
		name := pick(e.rand, e.words.errors)
		for _, pkg := range append(e.api.unit.Types.Imports(), e.api.unit.Types) {
			v, ok := pkg.Scope().Lookup(name[min(len(name), len(pkg.Path())+1):]).(*types.Var)
			if ok && qualified(v) == name && e.api.CanRefer(v) {
				return &script.Expr{Kind: script.Variable, Type: t, Object: v}
			}
		}
	}
	return &script.Expr{Kind: script.Failure, Type: t}
}

func qualified(obj types.Object) string { return obj.Pkg().Path() + "." + obj.Name() }

func newConstant(t types.Type, v constant.Value) *script.Expr {
	return &script.Expr{Kind: script.Constant, Type: t, Value: v}
}

func zero(t types.Type) *script.Expr { return &script.Expr{Kind: script.Zero, Type: t} }
