package extract

import (
	"cmp"
	"slices"

	"golang.org/x/tools/go/callgraph/vta"
	"golang.org/x/tools/go/ssa"

	"github.com/concvet/concvet/internal/model"
)

// guess returns the targets that variable type analysis finds for a dynamic call.
// It sees this package alone, so there may be others, and no answer means unknown.
func (b *builder) guess(call *model.Instr) []*model.Func {
	b.mu.Lock()
	defer b.mu.Unlock()
	site := b.sites[call]
	if site == nil {
		return nil
	}
	if b.guesses == nil {
		b.guesses = map[ssa.CallInstruction][]*ssa.Function{}
		b.runVTA()
	}
	var targets []*model.Func
	for _, fn := range b.guesses[site] {
		targets = append(targets, b.funcOf(fn))
	}
	slices.SortFunc(targets, func(f, g *model.Func) int { return cmp.Compare(f.Name, g.Name) })
	return slices.Compact(targets)
}

func (b *builder) runVTA() {
	// VTA panics on some generic bodies. That costs the guesses, and nothing else.
	defer func() { _ = recover() }()

	// The set must not depend on which bodies the engines happened to ask for.
	funcs := map[*ssa.Function]bool{}
	var operands []*ssa.Value
	// Tests are left out: they can be most of a package, and their stand-ins mislead.
	work := slices.DeleteFunc(slices.Clone(b.sources), func(fn *ssa.Function) bool { return b.funcs[fn].Is(model.InTest) })
	work = append(work, b.pkg.Func("init"))
	for len(work) > 0 {
		fn := work[len(work)-1]
		work = work[:len(work)-1]
		if funcs[fn] {
			continue
		}
		funcs[fn] = true
		for _, block := range fn.Blocks {
			for _, instr := range block.Instrs {
				operands = instr.Operands(operands[:0])
				for _, op := range operands {
					if callee, ok := (*op).(*ssa.Function); ok && !funcs[callee] {
						work = append(work, callee)
					}
				}
			}
		}
	}
	for _, node := range vta.CallGraph(funcs, nil).Nodes {
		for _, e := range node.Out {
			if e.Site.Common().StaticCallee() == nil {
				b.guesses[e.Site] = append(b.guesses[e.Site], e.Callee.Func)
			}
		}
	}
}
