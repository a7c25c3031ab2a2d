package arrange

import (
	"go/constant"
	"go/types"
	"slices"
	"time"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/script"
	"github.com/concvet/concvet/internal/explore/world"
	"github.com/concvet/concvet/internal/model"
)

// typeOf returns the model of t.
func (st *stage) typeOf(t types.Type) *model.Type {
	if st.types[t] == nil {
		st.types[t] = st.unit.TypeOf(t)
	}
	return st.types[t]
}

// assign returns the value of x as one of the type want. In a reply, args are those of the stub.
func (p *player) assign(x *script.Expr, want types.Type, args []machine.Value) machine.Value {
	v := p.evaluate(x, args)
	if x.Kind != script.Zero && types.IsInterface(want) && !types.IsInterface(x.Type) {
		return p.m.Box(p.typeOf(x.Type), v)
	}
	return v
}

func (p *player) parts(x *script.Expr, args []machine.Value) []machine.Value {
	values := make([]machine.Value, len(x.Parts))
	for i, part := range x.Parts {
		values[i] = p.assign(part, partType(x, i), args)
	}
	return values
}

func (p *player) evaluate(x *script.Expr, args []machine.Value) machine.Value {
	switch x.Kind {
	case script.Constant:
		return p.constant(x)
	case script.Variable:
		return p.s.Sentinel(qualified(x.Object))
	case script.Instant:
		offset, _ := constant.Int64Val(x.Value)
		return p.s.TimeIn(time.Duration(offset))
	case script.Failure:
		return p.s.NewError("failed")
	case script.Struct:
		return machine.Tuple(p.parts(x, args)...)
	case script.List:
		p.m.Charge(x.Times)
		return p.s.NewSlice(slices.Repeat(p.parts(x, args), max(x.Times, 1))...)
	case script.Map:
		return p.s.NewMap(p.parts(x, args)...)
	case script.Address:
		return p.address(p.parts(x, args)[0], partType(x, 0))
	case script.Function, script.Method, script.Apply:
		return p.nestedCall(x, args)
	case script.Result:
		return p.result(x)
	case script.Argument:
		return args[x.Index]
	case script.Background:
		return p.s.Background()
	case script.Context, script.Channel, script.Connection:
		return p.thing(x)
	case script.Stub:
		p.stubs[x.ID] = x
		return p.m.Stub(p.typeOf(x.Type), x.ID)
	}
	return machine.Value{}
}

func (p *player) constant(x *script.Expr) machine.Value {
	switch info := x.Type.Underlying().(*types.Basic).Info(); {
	case info&types.IsBoolean != 0:
		return machine.Bool(constant.BoolVal(x.Value))
	case info&types.IsString != 0:
		return p.m.String(constant.StringVal(x.Value))
	case info&types.IsFloat != 0:
		f, _ := constant.Float64Val(x.Value)
		return machine.Float(f)
	}
	n, _ := constant.Int64Val(constant.ToInt(x.Value))
	return machine.Int(n)
}

func (p *player) address(v machine.Value, t types.Type) machine.Value {
	variable := p.s.New(p.typeOf(t))
	p.s.Store(variable, v)
	return variable
}

// thing returns the context, channel or connection that x names, and makes it on first use.
func (p *player) thing(x *script.Expr) machine.Value {
	v, ok := p.things[x.ID]
	switch {
	case ok:
		return v
	case x.Kind == script.Context:
		v = p.s.NewContext()
		p.contexts = append(p.contexts, v)
	case x.Kind == script.Channel:
		v = p.s.NewChan(x.Index)
	default:
		v = p.alone(p.m.Func(world.Func("NewQuietConn")), machine.Bool(x.Stalls))[0]
		p.connections = append(p.connections, v)
	}
	p.things[x.ID] = v
	return v
}

// target returns what a step acts on.
func (p *player) target(id int) machine.Value {
	for x := range p.plan.Exprs() {
		if x.ID == id && x.Kind != script.Result {
			return p.thing(x)
		}
	}
	panic(abandon("a step has no target"))
}

type resultKey struct{ id, index int }

// hold keeps the results of a step. Those that have methods get a variable.
func (p *player) hold(step *script.Step, values []machine.Value) {
	for i, r := range resultsOf(step)[:len(values)] {
		v := values[i]
		if script.IsError(r.Type) && !v.IsZero() {
			p.failed[step.ID] = true
		} else if isAddressed(r.Type) {
			v = p.address(v, r.Type)
		}
		p.results[resultKey{step.ID, i}] = v
	}
}

// holder returns a result or, if it has a variable, the address of that.
func (p *player) holder(x *script.Expr) machine.Value {
	v, ok := p.results[resultKey{x.ID, x.Index}]
	if !ok || p.failed[x.ID] {
		panic(abandon("a call has failed whose result is used"))
	}
	return v
}

func (p *player) result(x *script.Expr) machine.Value {
	if isAddressed(x.Type) {
		return p.s.Load(p.holder(x))
	}
	return p.holder(x)
}

// callOf returns the function value that a call runs, and its arguments.
func (p *player) callOf(x *script.Expr, args []machine.Value) (machine.Value, []machine.Value) {
	values := p.parts(x, args)
	var fn *model.Func
	switch x.Kind {
	case script.Apply:
		return values[0], values[1:]
	case script.Function:
		fn = p.unit.Lookup(x.Object.(*types.Func).FullName())
	default:
		receiver := x.Parts[0]
		t := p.typeOf(receiver.Type)
		if receiver.Kind == script.Result && isAddressed(receiver.Type) {
			t, values[0] = p.unit.TypeOf(types.NewPointer(receiver.Type)), p.holder(receiver)
		}
		fn = t.Methods()[x.Object.Name()]
	}
	if fn == nil {
		return machine.Value{}, nil
	}
	return p.m.Func(fn), values
}

func (p *player) nestedCall(x *script.Expr, args []machine.Value) machine.Value {
	fn, values := p.callOf(x, args)
	if f := p.s.FuncOf(fn); f == nil || f.Body() == nil {
		return p.s.Unknown()
	}
	return p.alone(fn, values...)[0]
}
