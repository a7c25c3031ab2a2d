package flow

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// Reaches reports whether, in one call of their function, to can run after from
// without avoiding in between. All are of one body, and avoiding may be nil.
//
// An instruction reaches itself only round a loop, and any reaches Body.Recover. A
// defer statement counts where it stands, and not where its call runs.
func Reaches(from, to, avoiding *model.Instr) bool {
	body := from.Block.Body
	seen := make([]bool, len(body.Blocks))
	var work []*model.Block
	if body.Recover != nil && from.Block != body.Recover {
		work = append(work, body.Recover)
	}
	for block, start := from.Block, from.Seq+1; ; start = 0 {
		end := len(block.Instrs)
		if avoiding != nil && avoiding.Block == block && avoiding.Seq >= start {
			end = avoiding.Seq
		} else {
			work = append(work, block.Succs...)
		}
		if to.Block == block && start <= to.Seq && to.Seq <= end {
			return true
		}
		next := slices.IndexFunc(work, func(b *model.Block) bool { return !seen[b.Index] })
		if next < 0 {
			return false
		}
		block, work = work[next], work[next+1:]
		seen[block.Index] = true
	}
}
