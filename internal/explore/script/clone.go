package script

import "slices"

// Clone returns a copy of s whose settings, steps and expressions are its own.
func (s *Script) Clone() *Script {
	c := *s
	c.Env, c.Steps = slices.Clone(s.Env), make([]*Step, len(s.Steps))
	for i, step := range s.Steps {
		c.Steps[i] = step.Clone()
	}
	return &c
}

// Clone returns a deep copy of s.
func (s *Step) Clone() *Step {
	c := *s
	c.Expr = s.Expr.Clone()
	return &c
}

// Clone returns a deep copy of e, which may be nil.
func (e *Expr) Clone() *Expr {
	if e == nil {
		return nil
	}
	c := *e
	c.Parts, c.Replies = cloneAll(e.Parts), cloneAll(e.Replies)
	return &c
}

// Clone returns a deep copy of r.
func (r *Reply) Clone() *Reply {
	c := *r
	c.Call, c.Results = r.Call.Clone(), cloneAll(r.Results)
	return &c
}

func cloneAll[T interface{ Clone() T }](list []T) []T {
	list = slices.Clone(list)
	for i, item := range list {
		list[i] = item.Clone()
	}
	return list
}
