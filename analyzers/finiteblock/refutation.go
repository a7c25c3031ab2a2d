package finiteblock

import (
	"go/constant"
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/explore/client"
	"github.com/concvet/concvet/internal/find/hang"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/obligation"
	"github.com/concvet/concvet/internal/report/emit"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// refutation returns a schedule on which a goroutine blocks for ever, against a claim that
// f defeats, or nil.
func refutation(u *unit.Unit, f *obligation.Failure) []model.Step {
	for _, fn := range f.Funcs {
		claimed := slices.ContainsFunc(f.Claims, func(d *unit.Directive) bool {
			return d.Word == spec.FiniteBlock && d.Site != spec.OnFuncHolder && d.Site != spec.OnType && (d.Func == nil || d.Func == fn)
		})
		if !claimed || !fn.Is(model.Local) || fn.Parent != nil || !allows(u, client.Call{Func: fn}) {
			continue
		}
		if h := hang.From(u.Program, fn, hangSteps); h != nil {
			return h.Steps
		}
	}
	return nil
}

// clientHang returns the hang of a client that refutes the claim d on a type, or nil.
func (p *proofs) clientHang(u *unit.Unit, d *unit.Directive) *hang.Hang {
	clients := p.Clients[d]
	if clients.Operations == nil {
		return nil
	}
	claim := hang.Claim{Type: d.Named.Type, Makers: clients.Makers, FromZero: clients.FromZero, Operations: clients.Operations}
	claim.Allows = func(c client.Call) bool { return allows(u, c) }
	return hang.Refute(u.Program, claim, hangSteps)
}

// clientFinding words a failure that the client in h confirms. It gives the place and the
// cause of the hang, since what stopped the proof may have nothing to do with that.
func clientFinding(r *emit.Reporter, f *obligation.Failure, h *hang.Hang) emit.Finding {
	var schedule []model.Step
	for _, line := range h.Witness.Lines() {
		schedule = append(schedule, model.Step{Pos: f.Claims[0].Pos, Text: "client: " + line})
	}
	shown := obligation.Failure{Fault: obligation.Fault{Pos: h.Stuck[0].Pos}, Claims: f.Claims, Funcs: f.Funcs[:1]}
	_, shown.Message = wordHang(h)
	finding := contractFinding(r, &shown, append(schedule, h.Steps...))
	finding.Goal = hangGoal(h)
	return finding
}

// allows reports whether the explorer keeps to the contracts that bind c, those of interfaces
// and of promoted methods included.
func allows(u *unit.Unit, c client.Call) bool {
	return c.Func == nil || !slices.ContainsFunc(slices.Concat(u.Directives, u.Imported), func(d *unit.Directive) bool {
		if d.Func == nil || d.Func.Ident != c.Func.Ident || d.Func != c.Func && !d.Func.Is(model.Abstract) && !c.Func.Is(model.Synthetic) {
			return false
		}
		switch d.Word {
		case spec.Trusted:
			return true
		case spec.Requires:
			holds := valueOf(d.Expr, d, c)
			return holds.Kind() != constant.Bool || !constant.BoolVal(holds)
		case spec.Ensures:
			return d.Expr.Sort == spec.Resource // the client would have to discharge it
		}
		return false
	})
}

// valueOf evaluates a part of the precondition d in the call c. It knows comparisons of
// integer arguments, and that the functions which the explorer supplies return.
func valueOf(a *spec.Expr, d *unit.Directive, c client.Call) constant.Value {
	switch a.Op {
	case spec.Returns:
		return constant.MakeBool(true)
	case spec.Const:
		if a.Sort == spec.Int || a.Sort == spec.Uint && a.Int >= 0 {
			return constant.MakeInt64(a.Int)
		}
	case spec.Var:
		if i := slices.Index(d.Params, a.Name); 0 <= i && i < len(c.Args) && c.Args[i].Kind == client.Int {
			return constant.MakeInt64(int64(c.Args[i].N))
		}
	case spec.Binary:
		x, y := valueOf(a.Args[0], d, c), valueOf(a.Args[1], d, c)
		if x.Kind() == constant.Unknown || y.Kind() == constant.Unknown {
			break
		}
		switch a.Tok {
		case token.LAND, token.LOR:
			return constant.BinaryOp(x, a.Tok, y)
		case token.EQL, token.NEQ, token.LSS, token.LEQ, token.GTR, token.GEQ:
			return constant.MakeBool(constant.Compare(x, a.Tok, y))
		}
	}
	return constant.MakeUnknown()
}
