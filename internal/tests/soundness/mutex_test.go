package soundness

import (
	"testing"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/views"
	"github.com/concvet/concvet/internal/unit"
)

// No proved mutex lets two goroutines in.
func TestMutex(t *testing.T) {
	family{quick: 12, generate: seeds(t, "mutexes.txtar"), judge: judgeMutex, expected: []string{"proved", "lets two in"}}.run(t)
}

func judgeMutex(u *unit.Unit, seen tally) string {
	subjects := views.Subjects(u)
	if len(subjects) == 0 {
		return ""
	}
	proved := len(views.Prove(u, subjects[0], views.Options{}).Failures) == 0
	steps := twoInside(u.Program, subjects[0].Named)
	switch {
	case proved && steps != nil:
		return "the mutex is proved, but lets two in:" + schedule(steps)
	case proved:
		seen["proved"]++
	case steps != nil:
		seen["lets two in"]++
	default:
		seen["neither proved nor refuted"]++
	}
	return ""
}

// twoInside returns a schedule on which two of three goroutines, which lock and unlock
// in turn, have both returned from Lock; or nil.
func twoInside(prog *model.Program, mutex *model.Named) []model.Step {
	const goroutines, budget = 3, 200_000
	methods := mutex.Pointer.Methods()
	lock, unlock := methods["Lock"], methods["Unlock"]
	m := machine.New(prog, machine.Config{Grain: machine.Accesses, Steps: budget})
	start := m.NewState()
	self := start.New(mutex.Type)

	type key struct {
		hash    uint64
		locking [goroutines]bool
	}
	seen := map[key]bool{}
	for queue := []*machine.State{start}; len(queue) > 0 && !m.Spent(); queue = queue[1:] {
		s := queue[0]
		if s.Goroutines() > goroutines {
			continue // the lock has started some of its own
		}
		k, inside := key{hash: s.Hash()}, 0
		for g := range s.Goroutines() {
			f, _ := s.Origin(g + 1)
			_, returned := s.Results(g + 1)
			if k.locking[g] = f == lock; f == lock && returned {
				inside++
			}
		}
		if end, _ := s.End(); seen[k] || end != machine.Alive || s.Doubt() != nil {
			continue
		}
		if seen[k] = true; inside > 1 {
			return s.Steps(s.History())
		}
		for _, t := range s.Enabled() {
			queue = append(queue, s.Take(t))
		}
		for g := range min(s.Goroutines()+1, goroutines) {
			switch next := s.Clone(); {
			case g == s.Goroutines():
				next.Start(lock, self)
				queue = append(queue, next)
			case s.Done(g+1) && k.locking[g]:
				next.Resume(g+1, unlock, self)
				queue = append(queue, next)
			case s.Done(g + 1):
				next.Resume(g+1, lock, self)
				queue = append(queue, next)
			}
		}
	}
	return nil
}
