package history

import (
	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// An Obstacle is what kept the search from covering every history.
type Obstacle struct {
	Pos    model.Pos // need not be valid
	In     string    // the function around Pos, unless Text names it
	Text   string
	Advice string // what the author can do about it
}

// Advice that several obstacles share.
const (
	leaveOut  = "leave that method out of the sequential type, and the others are still checked"
	dontBlock = "where the concurrent method waits, let the sequential one panic before it changes anything"
	simplify  = "make the constructor plain, or put the claim on a type that wraps this one and has such a constructor"
)

// obstacleIn returns an obstacle that lies in f, which may be nil.
func obstacleIn(f *model.Func, text, advice string) *Obstacle {
	o := &Obstacle{Text: text, Advice: advice}
	if f != nil {
		o.Pos = f.Pos
	}
	return o
}

// noted returns the obstacle that a note of the explorer stands for, or nil for nil.
func noted(note *machine.Note, advice string) *Obstacle {
	if note == nil {
		return nil
	}
	o := &Obstacle{Pos: note.Pos(), Text: note.Text, Advice: advice}
	if o.Pos.IsValid() {
		o.In = note.Instr.Func().Short
	}
	return o
}

// unexplored returns the obstacle for a step that the explorer cannot take or is not sure of.
func unexplored(note *machine.Note) *Obstacle {
	return noted(note, "move that out of the checked methods, or leave the method that does it out of the sequential type")
}

// methodObstacle returns an obstacle in the method of call i. The text follows its name.
func (x *trial) methodObstacle(i int, text string) *Obstacle {
	m := x.calls[i].method
	return obstacleIn(x.claim.concurrent.methods[m], x.claim.names[m]+" "+text, leaveOut)
}
