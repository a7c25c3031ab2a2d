package cover

import (
	"maps"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// This file finds the fields and variables that the versions name differently although
// package rename cannot tell, because they moved to another type or changed their own.

// matchNames gives such a one its new name in both versions.
func matchNames(old, now *version) {
	before, after := old.users(now), now.users(old)
	aliases := map[string]string{}
	var came []string
	for _, name := range slices.Sorted(maps.Keys(after)) {
		if before[name] == nil {
			came = append(came, name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(before)) {
		if after[name] != nil {
			continue
		}
		alike := slices.DeleteFunc(slices.Clone(came), func(other string) bool {
			return !maps.Equal(before[name], after[other]) || isLock(before[name]) && old.placeOf(name) != now.placeOf(other)
		})
		if len(alike) > 0 {
			i := max(0, slices.IndexFunc(alike, func(other string) bool { return lastPart(other) == lastPart(name) }))
			aliases[name] = alike[i]
			came = slices.DeleteFunc(came, func(other string) bool { return other == alike[i] })
		}
	}
	old.respell(aliases)

	// A function from outside is the same one, in whichever field it is kept.
	aliases = map[string]string{}
	for _, name := range came {
		for _, other := range slices.Sorted(maps.Keys(old.sources)) {
			if before[other] != nil && len(now.sources[name]) > 0 && slices.Equal(now.sources[name], old.sources[other]) {
				aliases[other] = name
			}
		}
	}
	old.respell(aliases)
	now.respell(aliases)
}

func lastPart(name string) string { return name[strings.LastIndexByte(name, '.')+1:] }

// A usage is one way in which an entry point, or a goroutine that comes of it, uses a name.
type usage struct {
	root   string
	action action
}

func isLock(usages map[usage]bool) bool {
	return slices.ContainsFunc(slices.Collect(maps.Keys(usages)), func(u usage) bool { return u.action == take })
}

// users returns the usages of each name by the entry points that the other version has too.
// For a name that the other has as well it does not list them.
func (v *version) users(other *version) map[string]map[usage]bool {
	users, there := v.mentioned(), other.mentioned()
	lone := map[*context][]subject{}
	for _, c := range v.contexts {
		for _, f := range c.facts {
			for _, name := range f.names() {
				if users[name] != nil && there[name] == nil {
					lone[c] = append(lone[c], subject{action: f.action, name: name})
				}
			}
		}
	}
	for key, root := range v.roots {
		if other.roots[key] == nil || len(lone) == 0 {
			continue
		}
		e := entry{version: v, roots: []*context{root}}
		e.descend(nil, func(c *context) {
			for _, u := range lone[c] {
				users[u.name][usage{key, u.action}] = true
			}
		})
	}
	return users
}

// mentioned returns an empty set of usages for each field and variable in the facts.
func (v *version) mentioned() map[string]map[usage]bool {
	names := map[string]map[usage]bool{}
	for _, c := range v.contexts {
		for _, f := range c.facts {
			for _, name := range f.names() {
				if names[name] == nil && isDeclaredName(name) && f.action != library && f.action != benign {
					names[name] = map[usage]bool{}
				}
			}
		}
	}
	return names
}

func isDeclaredName(name string) bool { return name != "" && !strings.ContainsAny(name, argument+" ") }

// A place says how many of something there are. A lock that moves to another is no longer the same.
type place uint8

const (
	inVariable place = iota
	inObject
	inElement // of a map, slice or array, as the shards of a table are
)

func (v *version) placeOf(name string) place {
	owner, _, isField := strings.Cut(name, ".")
	if !isField || slices.ContainsFunc(v.unit.Globals, func(g *model.Value) bool { return v.nameOf(g.Name) == owner }) {
		return inVariable
	}
	var contains func(t *model.Type) bool
	contains = func(t *model.Type) bool {
		isOwner := t.Origin != "" && v.nameOf(t.Origin) == owner
		embeds := func(f model.Field) bool { return f.Type.Kind == model.Struct && contains(f.Type) }
		return isOwner || slices.ContainsFunc(t.Fields, embeds)
	}
	collects := func(t *model.Type) bool {
		return (t.Kind == model.Map || t.Kind == model.Slice || t.Kind == model.Array) && contains(t.Elem.Deref())
	}
	for _, named := range v.unit.Named {
		if collects(named.Type) || slices.ContainsFunc(named.Type.Fields, func(f model.Field) bool { return collects(f.Type) }) {
			return inElement
		}
	}
	return inObject
}

// respell replaces names in all facts.
func (v *version) respell(aliases map[string]string) {
	if len(aliases) == 0 {
		return
	}
	spell := func(name string) string {
		base := holder(name)
		if alias, ok := aliases[base]; ok {
			return alias + name[len(base):]
		}
		return name
	}
	for name, alias := range aliases {
		v.own[alias] = v.own[alias] || v.own[name]
		if b := v.buffers[name]; b != nil {
			v.buffers[alias] = b
		}
	}
	for _, c := range v.contexts {
		for _, f := range slices.Concat(c.facts, c.exits) {
			f.respell(spell)
		}
	}
}

func (f *fact) respell(spell func(string) string) {
	if f.action == wait {
		f.name = waitName(mapped(f.cases(), func(c string) string {
			op, name, _ := strings.Cut(c, "\t")
			return op + "\t" + spell(name)
		}))
	} else {
		f.name = spell(f.name)
	}
	var held lockset
	for _, h := range f.held {
		h.lock = spell(h.lock)
		held = held.with(h)
	}
	f.held = held
}
