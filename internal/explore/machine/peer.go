package machine

import (
	"slices"

	"github.com/concvet/concvet/internal/explore/world"
	"github.com/concvet/concvet/internal/model"
)

// A connection is an unknown value or a foreign variable. Its object has its role, and
// says whether it is closed.

func (m *Machine) roleOf(t *model.Type) world.Role {
	role, ok := m.cfg.Cache.roles[t]
	if !ok {
		role = world.RoleOf(t)
		m.cfg.Cache.roles[t] = role
	}
	return role
}

// noteRole remembers what the unknown v is, by a type that the program is about to forget.
func (r *runner) noteRole(v Value, t *model.Type) {
	if r.m.cfg.World && v.kind == kUnknown && t.Kind == model.Interface && r.heap[v.obj].role == world.NoRole {
		if role := r.m.roleOf(t); role != world.NoRole {
			r.edit(v.obj).role = role
		}
	}
}

// roleOf returns the role of a value that may be in an interface.
func (r *runner) roleOf(v Value) world.Role {
	x, t := r.Unbox(v)
	switch x = r.resolve(x); {
	case x.kind != kUnknown && !r.Foreign(x):
		return world.NoRole
	case r.heap[x.obj].role == world.NoRole && t != nil:
		return r.m.roleOf(t)
	}
	return r.heap[x.obj].role
}

func (r *runner) isConnection(v Value) bool {
	role := r.roleOf(v)
	return role == world.Connection || role == world.Listener
}

// useConnection takes the next step of a method of a connection, a listener or a sink,
// and reports false if the call is not one.
func (r *runner) useConnection(f *frame, args []Value) bool {
	if len(args) == 0 {
		return false
	}
	isMethod := f.fn != nil && f.fn.Recv != nil && len(args) == len(f.site.Args)
	if !isMethod {
		r.interrupts = r.interrupts || slices.ContainsFunc(args, r.isConnection)
		return false
	}
	r.interrupts = r.interrupts || slices.ContainsFunc(args[1:], r.isConnection)
	action := world.ActionOf(f.site, f.fn)
	if action == world.NoAction {
		return false
	}
	conn, role := r.receiver(f, args[0])
	switch {
	case action == world.Close || action == world.Interrupt:
		r.interrupt(conn, role, action)
		return false
	case role == world.NoRole:
		return false
	case role == world.Sink:
		if action != world.Write {
			return false
		}
		r.leave(withError(f.site, r.opaque(f, args), Value{}))
	case r.heap[conn.obj].closed:
		r.leave(withError(f.site, r.fresh(), r.failure()))
	case r.isAlone() || r.await(Wait{Op: Peer, Addr: conn, Writes: action == world.Write}):
		r.exchange(f, args, action)
	}
	return true
}

// receiver returns the role of what a method is called on, and a reference to its object.
func (r *runner) receiver(f *frame, v Value) (Value, world.Role) {
	t := f.fn.Recv
	if f.fn.Is(model.Abstract) {
		t = f.site.Args[0].Type // which may have more methods than the interface that declares this one
	}
	if v.kind == kUnknown && r.heap[v.obj].role != world.NoRole {
		return v, r.heap[v.obj].role
	}
	role := r.m.roleOf(t)
	switch {
	case role == world.NoRole || role == world.Sink:
		return v, role
	case v.kind == kUnknown && t.Kind == model.Pointer:
		return r.pointer(v), role
	case v.kind == kUnknown || r.Foreign(v):
		return v, role
	}
	return v, world.NoRole
}

func (r *runner) interrupt(conn Value, role world.Role, action world.Action) {
	if action == world.Close && (role == world.Connection || role == world.Listener) {
		r.edit(conn.obj).closed = true
		r.emit(Event{Kind: Hangup})
	}
	// What is closed may wrap any connection, or be wrapped by one. A listener's are its own.
	r.interrupts = r.interrupts || role != world.Listener || action != world.Close
}

// exchange completes an operation that the peer has answered.
func (r *runner) exchange(f *frame, args []Value, action world.Action) {
	if action == world.Read {
		for _, v := range args[1:] {
			r.fill(v)
		}
	}
	r.emit(Event{Kind: Exchange, OK: action == world.Write})
	r.leave(r.opaque(f, args))
}

// withError replaces the error among the results of a call.
func withError(call *model.Instr, results, err Value) Value {
	if n := len(world.Results(call)); n > 1 {
		return results.with(n-1, err)
	}
	return err
}

// AwaitsPeer reports whether goroutine id waits for the peer of a connection, and the
// run has done nothing that could end such a wait.
func (s *State) AwaitsPeer(id int) bool {
	w := s.Next(id)
	return w != nil && w.Op == Peer && !s.heap[w.Addr.obj].closed && !s.interrupts
}
