package diff

import (
	"fmt"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// A patternSet holds the patterns of the calls that have been picked. A pattern spells what one
// function does. Another call is needed only if it may run a function with a new one.
type patternSet map[string]bool

// adds enters the patterns of the functions that a call of f may run, and reports whether
// one is new. Two functions are alike only if they are so in both versions.
func (c *comparison) adds(seen patternSet, f twins, pattern func(*version, *model.Func) string) bool {
	before := len(seen)
	for side, v := range c.versions {
		for _, g := range v.reach(f[side]).funcs {
			var both [2]string
			both[side] = pattern(v, g)
			if both[side] == "" {
				continue
			}
			if twin := v.namesake(g); isCode(twin) {
				both[v.twin.side] = pattern(v.twin, twin)
			}
			seen[both[Old]+"\n"+both[New]] = true
		}
	}
	return len(seen) > before
}

// addsPartner reports whether f does something to s that no call in seen does, or does it under other locks.
func (c *comparison) addsPartner(seen patternSet, f twins, s slice) bool {
	var locks []string
	for side, v := range c.versions {
		for _, g := range v.reach(f[side]).funcs {
			for _, t := range v.touches(g) {
				if t.kind == locking && s[t.place] != 0 && !isRelease(t.prim) {
					locks = append(locks, fmt.Sprint(side, t.place, t.prim))
				}
			}
		}
	}
	slices.Sort(locks)
	under := strings.Join(slices.Compact(locks), " ")
	return c.adds(seen, f, func(v *version, g *model.Func) string {
		if pattern := v.pattern(g, s); pattern != "" {
			return pattern + under
		}
		return ""
	})
}

// addsWay reports whether f gets to a changed function that no call in seen does, or does
// something else to the slice on its way there.
func (c *comparison) addsWay(seen patternSet, f twins) bool {
	s := c.sliceOf(f)
	return c.adds(seen, f, func(v *version, g *model.Func) string {
		switch {
		case v.isAffected(g) && v.summary(g).changed:
			return v.name(g)
		case v.isAffected(g):
			return v.wholePattern(g)
		case v.pattern(g, s) != "" && v.leadsToChange(g):
			return v.pattern(g, s)
		}
		return ""
	})
}

// addsChange reports whether s is among the nearest of all subjects to an affected function,
// and no call in seen is so to one that does the same.
func (c *comparison) addsChange(seen patternSet, s subject, all []subject) bool {
	return c.adds(seen, s.method, func(v *version, f *model.Func) string {
		if v.isAffected(f) && !slices.ContainsFunc(all, func(t subject) bool { return t.isNearer(s, v, f) }) {
			return v.wholePattern(f)
		}
		return ""
	})
}

// isNearer reports whether s gets to f in fewer calls than t does, and is as easy to set up.
func (s subject) isNearer(t subject, v *version, f *model.Func) bool {
	own, reaches := v.reach(s.method[v.side]).calls[f]
	other, rivals := v.reach(t.method[v.side]).calls[f]
	return reaches && (!rivals || own < other) && (len(s.constructors) > 0 || len(t.constructors) == 0)
}

// pattern spells what f itself does to s, in order, and the locks that it uses meanwhile.
// It is empty if f cannot interfere with s.
func (v *version) pattern(f *model.Func, s slice) string {
	if !slices.ContainsFunc(v.touches(f), s.conflicts) {
		return ""
	}
	var parts []string
	for _, t := range v.touches(f) {
		if s.conflicts(t) || t.kind == locking {
			parts = append(parts, fmt.Sprint(t))
		}
	}
	return strings.Join(slices.Compact(parts), "")
}

// wholePattern spells all that f touches, and what it calls.
func (v *version) wholePattern(f *model.Func) string {
	text := fmt.Sprint(v.touches(f))
	for _, g := range v.calleesOf(f) {
		text += " " + v.name(g)
	}
	return text
}
