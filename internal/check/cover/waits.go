package cover

import (
	"cmp"
	"slices"
	"strings"
)

// This file compares the ways out of waits.

// compareBuffers compares the capacity of the channels on which a wait sends.
func (p *pair) compareBuffers(s subject) {
	for _, c := range s.cases() {
		name, ok := strings.CutPrefix(c, sending+"\t")
		was, is := p.old.buffers[name], p.now.buffers[name]
		if !ok || was == nil || is == nil || !p.now.isOwn(name) || len(was.sizes)+len(is.sizes) > 2 {
			continue
		}
		from, to := was.sizes[0], is.sizes[0]
		if from != to && from != unknownSize && to != unknownSize && (from == "0" || to == "0" || from != "" && to != "") {
			f := &fact{subject: subject{action: wait, name: c}, at: is.at, near: is.at}
			p.report(newBuffer, "", f, false).detail = bufferChange(from, to)
		}
	}
}

// pairWaits compares the waits that differ in some of their cases, the most alike first,
// and returns the other subjects.
func (p *pair) pairWaits(went, came []subject) (_, _ []subject) {
	isOther := func(s subject) bool { return s.action != wait }
	oldWaits, newWaits := slices.DeleteFunc(slices.Clone(went), isOther), slices.DeleteFunc(slices.Clone(came), isOther)
	var pairs [][2]subject
	for _, old := range oldWaits {
		for _, now := range newWaits {
			if likeness(old, now) > 0 {
				pairs = append(pairs, [2]subject{old, now})
			}
		}
	}
	slices.SortStableFunc(pairs, func(a, b [2]subject) int { return cmp.Compare(likeness(b[0], b[1]), likeness(a[0], a[1])) })
	for _, x := range pairs {
		if i, j := slices.Index(went, x[0]), slices.Index(came, x[1]); i >= 0 && j >= 0 {
			went, came = slices.Delete(went, i, i+1), slices.Delete(came, j, j+1)
			p.compareWaits(x[0], x[1])
		}
	}
	return went, came
}

// likeness returns the share of their cases that two waits have in common, or 0 if they are
// unlikely to be the same statement.
func likeness(old, now subject) float64 {
	lost, gained := minus(old.cases(), now.cases()), minus(now.cases(), old.cases())
	kept := minus(old.cases(), lost)
	share := float64(len(kept)) / float64(len(kept)+len(lost)+len(gained))
	if slices.Equal(kept, []string{noWait}) || len(lost) > 0 && len(gained) > 0 && share < 1.0/3 {
		return 0
	}
	return share
}

func (p *pair) compareWaits(old, now subject) {
	lost, gained := minus(old.cases(), now.cases()), minus(now.cases(), old.cases())
	kept := minus(old.cases(), lost)
	f := *p.after[now][0]
	f.name = waitName(kept)
	switch oldSite := p.before[old][0].at; {
	case len(lost) == 0:
		p.report(gainsWayOut, "", &f, false).detail = describeCases(gained, f.at)
	case len(gained) == 0:
		p.report(losesWayOut, "", &f, false).detail = describeCases(lost, oldSite)
	default:
		p.report(gainsWayOut, "", &f, false).detail = describeCases(gained, f.at) + ", in place of " + describeCases(lost, oldSite)
	}
	p.compareCover(p.before[old], p.after[now])
}
