package term

// This file reads a term as a path: a root, followed by steps to fields, elements and
// what pointers point to.

func (t Term) isStep() bool { return t.isSelection() || t.op == OpLoad || t.op == OpIndex }

func (t Term) isSelection() bool { return t.op == OpField || t.op == OpExtract }

// Root returns the term from which the steps of t start.
func (t Term) Root() Term {
	for t.isStep() {
		t = t.X()
	}
	return t
}

// Fields returns how many steps of t select a field.
func (t Term) Fields() (n int) {
	for ; t.isStep(); t = t.X() {
		if t.op == OpField {
			n++
		}
	}
	return n
}

// IsVariable reports whether t is the content of a local or captured variable.
func (t Term) IsVariable() bool {
	op := t.X().op
	return t.op == OpLoad && (op == OpParam || op == OpRegister || op == OpResult)
}

// IsInside reports whether the steps of t pass through a field of object.
func (t Term) IsInside(object Term) bool {
	for ; t.isStep(); t = t.X() {
		if t.op == OpField && t.X() == object {
			return true
		}
	}
	return false
}

// Object returns the outermost struct of which t is a field, or from a field of which
// it was loaded.
func (t Term) Object() Term {
	if t.op == OpLoad {
		t = t.X()
	}
	for t.isSelection() {
		t = t.X()
	}
	return t
}

// EndsLike reports whether the last steps of t are all those of u.
func (t Term) EndsLike(u Term) bool {
	for ; u.isStep(); t, u = t.X(), u.X() {
		if t.op != u.op || t.n != u.n || t.Y() != u.Y() {
			return false
		}
	}
	return true
}

// FirstLoad returns the shortest start of the path t that is a load, or the zero Term.
func (t Term) FirstLoad() (first Term) {
	for ; t.isStep(); t = t.X() {
		if t.op == OpLoad {
			first = t
		}
	}
	return first
}

// WithoutObject returns t with Unnamed in place of its Object.
func (t Term) WithoutObject() Term { return t.Replace(t.Object(), Unnamed) }
