package cover

import (
	"slices"
	"strings"
)

// This file deals with the subjects that only one version of an entry has.

// pairOff removes each subject that went, together with the first that came and matches it.
func (p *pair) pairOff(went, came []subject, match func(old, now subject) bool) (_, _ []subject) {
	went = slices.DeleteFunc(went, func(old subject) bool {
		i := slices.IndexFunc(came, func(now subject) bool { return old.action == now.action && match(old, now) })
		if i >= 0 {
			came = slices.Delete(came, i, i+1)
		}
		return i >= 0
	})
	return went, came
}

// isRespelt reports whether two subjects may be one, of which a version does not show the
// field or variable, and if so compares them.
func (p *pair) isRespelt(old, now subject) bool {
	if old.op != now.op || old.action != callback && old.action != wait && old.action != signal {
		return false
	}
	lost, gained := minus(old.names(), now.names()), minus(now.names(), old.names())
	isVague := func(name string) bool { return name == localChan || name == "" || strings.HasPrefix(name, argument) }
	if old.action == wait && len(old.cases()) != len(now.cases()) {
		return false
	}
	isSame := old.action != wait && len(lost)+len(gained) == 0 // one callback has become a list of them
	if !isSame && (len(lost) == 0 || len(gained) == 0 || !slices.ContainsFunc(slices.Concat(lost, gained), isVague)) {
		return false
	}
	if old.action == callback {
		p.compareCover(p.before[old], p.after[now])
	}
	return true
}

// isReplacedCall reports whether one call of unknown code stands for another under the same locks.
func (p *pair) isReplacedCall(old, now subject) bool {
	return (old.action == library || old.action == callback) && slices.Equal(p.before[old].locks(), p.after[now].locks())
}

func minus(list, others []string) []string {
	return slices.DeleteFunc(slices.Clone(list), func(s string) bool { return slices.Contains(others, s) })
}

// compareAtomicity finds plain accesses that became atomic and the reverse, and returns the other subjects.
func (p *pair) compareAtomicity(went, came []subject) (_, _ []subject) {
	done := map[string]bool{}
	for _, s := range slices.Concat(went, came) {
		if done[s.name] || s.action != read && s.action != write {
			continue
		}
		isAtomic := func(t subject) bool {
			isSame := holder(t.name) == holder(s.name)
			return t.action == atomic && isSame && (t.op == atomicLoad) == (s.action == read)
		}
		if now := p.after.having(isAtomic); p.after[s] == nil && len(now) > 0 {
			p.report(nowAtomic, "", now[0], false)
			done[s.name], done[now[0].name] = true, true
		} else if old := p.before.having(isAtomic); p.before[s] == nil && len(old) > 0 {
			p.report(notAtomic, "", p.after[s][0], false).partly = len(p.after.having(isAtomic)) > 0
			done[s.name], done[old[0].name] = true, true
		}
	}
	isDone := func(s subject) bool { return done[s.name] && (s.action == atomic || s.action.isPlainAccess()) }
	return slices.DeleteFunc(went, isDone), slices.DeleteFunc(came, isDone)
}

// lone reports a subject that the other version lacks, if it concerns other goroutines.
func (p *pair) lone(list facts, other table, inOld bool) {
	s, v := list[0].subject, appears
	if inOld {
		v = goes
	}
	if other[subject{benign, s.name, s.op}] != nil && (s.action == callback || s.action.isPlainAccess()) {
		return
	}
	isVague := func(t subject) bool {
		return t.action == s.action && slices.Contains(t.names(), "") && t.name != sleeping
	}
	switch s.action {
	case callback, library:
		for _, lock := range list.locks() {
			if under := list.in(lock, held); len(under) > 0 && len(other.having(isVague).in(lock, held)) == 0 {
				p.report(v, lock, under[0], inOld)
			}
		}
	case read, write, use:
		i := slices.IndexFunc(list, func(f *fact) bool { return len(f.held) == 0 })
		if i >= 0 && p.contended[s.name] {
			p.report(v, "", list[i], inOld)
		}
	case wait:
		if !isPoll(s) {
			p.reportUnder(v, list, inOld)
		}
	case signal, spawn:
		p.report(v, "", list[0], inOld)
	case atomic:
		if s.name != "" && other[subject{atomic, "", s.op}] == nil {
			p.report(v, "", list[0], inOld)
		}
	case take:
		if s.name != "" && !p.explained[s.name] && len(other.having(isVague)) == 0 {
			p.report(v, s.name, list[0], inOld)
		}
	}
}

// isPoll reports whether s neither waits nor sends.
func isPoll(s subject) bool {
	return slices.Contains(s.cases(), noWait) && !strings.Contains(s.name, sending)
}

// reportUnder reports a subject with the first lock that is held at it, if any.
func (p *pair) reportUnder(v verdict, list facts, inOld bool) {
	if locks := list.locks(); len(locks) > 0 {
		p.report(v, locks[0], list.in(locks[0], held)[0], inOld)
	} else {
		p.report(v, "", list[0], inOld)
	}
}
