package report

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

// A FindingRef names a finding beside a function that has a part in it.
type FindingRef struct {
	Category string `json:"category"`
	Position string `json:"position"`
	Message  string `json:"message"`

	ofDirective bool
}

// A ClaimRef names a claim beside a function that it speaks of.
type ClaimRef struct {
	Name      string `json:"name"` // the function, its type or its package
	Directive string `json:"directive"`
	Status    string `json:"status"`
	Position  string `json:"position"`
}

// AllClaims returns the claims of every kind, by position.
func (r *Report) AllClaims() []Claim {
	all := slices.Clone(r.Claims)
	for _, c := range r.ProgressClaims {
		all = append(all, Claim(c))
	}
	return ordered(all, Claim.identity)
}

// Link lists beside each function its findings and the claims that speak of it.
func (r *Report) Link() {
	claims := map[[2]string][]ClaimRef{}
	for _, c := range r.AllClaims() {
		for _, name := range c.Functions {
			key := [2]string{c.Package, name}
			claims[key] = append(claims[key], ClaimRef{c.Name, c.Directive, c.Status, c.Position})
		}
	}
	findings := map[string][]Finding{}
	for _, f := range r.Findings {
		findings[f.Package] = append(findings[f.Package], f)
	}
	for i := range r.Functions {
		f := &r.Functions[i]
		f.Claims, f.Findings = append([]ClaimRef{}, claims[[2]string{f.Package, f.Name}]...), []FindingRef{}
		for _, found := range findings[f.Package] {
			if found.Function == f.Name || slices.ContainsFunc(found.places(), f.contains) {
				f.Findings = append(f.Findings, FindingRef{found.Category, found.Position, found.Message, found.OfDirective})
			}
		}
		if f.HasBug() {
			f.WaitsFor = "" // the bug may be why it waits
		}
	}
}

// places returns where the fault lies. Each wait of a cycle is as much to blame as the others.
func (f Finding) places() []string {
	last := map[int]string{0: f.Position}
	for _, s := range f.Schedule {
		if f.Category == "wait-cycle" && s.Goroutine > 0 {
			last[s.Goroutine] = s.Position
		}
	}
	return slices.Collect(maps.Values(last))
}

func (f *Function) contains(position string) bool {
	p := ParsePosition(position)
	return ParsePosition(f.Position).Compare(p) <= 0 && p.Compare(ParsePosition(f.End)) <= 0
}

// IsBug reports whether the finding shows that the code is wrong, which a faulty
// directive or a claim that is merely not proved does not.
func (f Finding) IsBug() bool {
	return !f.OfDirective || strings.Contains(f.Message, " is refuted: ")
}

// HasBug reports whether the function has a finding that needs no directive.
func (f Function) HasBug() bool {
	return slices.ContainsFunc(f.Findings, func(ref FindingRef) bool { return !ref.ofDirective })
}

// A Tone says how an outcome should strike the reader. Only a bug is red.
type Tone int

// The tones, the most urgent first.
const (
	Bad Tone = iota
	Doubtful
	Good
	Neutral
)

func (t Tone) String() string { return [...]string{"bad", "doubtful", "good", "neutral"}[t] }

// Tone returns the tone of the finding.
func (f Finding) Tone() Tone {
	if f.IsBug() {
		return Bad
	}
	return Doubtful
}

// ToneOf returns the tone of a claim's status.
func ToneOf(status string) Tone {
	switch status {
	case "refuted":
		return Bad
	case "proved", "checked":
		return Good
	}
	return Doubtful
}

// An Outcome is what a report leads with: "bug: abandoned", "proved: lockfree, bound N-1".
type Outcome struct {
	Tone   Tone
	Status string
	Things []string
}

func (o Outcome) String() string {
	if len(o.Things) == 0 {
		return o.Status
	}
	return o.Status + ": " + strings.Join(o.Things, ", ")
}

// maxDirective is the longest directive that an outcome gives in full.
const maxDirective = 24

// Outcomes sums up the function's findings and claims, the most urgent first.
func (f Function) Outcomes() (outcomes []Outcome) {
	add := func(tone Tone, status, thing string) {
		i := slices.IndexFunc(outcomes, func(o Outcome) bool { return o.Tone == tone && o.Status == status })
		if i < 0 {
			outcomes = append(outcomes, Outcome{tone, status, []string{thing}})
		} else if !slices.Contains(outcomes[i].Things, thing) {
			outcomes[i].Things = append(outcomes[i].Things, thing)
		}
	}
	hasFailed := slices.ContainsFunc(f.Claims, func(c ClaimRef) bool { return ToneOf(c.Status) != Good })
	for _, ref := range f.Findings {
		if !ref.ofDirective {
			add(Bad, "bug", ref.Category)
		} else if !hasFailed { // else the claim says it better
			add(Finding{Message: ref.Message, OfDirective: true}.Tone(), "finding", ref.Category)
		}
	}
	for _, c := range f.Claims {
		thing, tone := c.Directive, ToneOf(c.Status)
		if len(thing) > maxDirective {
			thing, _, _ = strings.Cut(thing, " ")
		}
		// A claim on a type or a package may fail through another function's fault.
		if tone != Good && c.Name != f.Name {
			thing += " of " + c.Name
			if len(f.Findings) == 0 {
				tone = Doubtful
			}
		}
		add(tone, c.Status, thing)
	}
	slices.SortStableFunc(outcomes, func(a, b Outcome) int { return cmp.Compare(a.Tone, b.Tone) })
	return outcomes
}

// Kind returns the function's class, or "conditional" if it has one only on a condition.
func (f Function) Kind() string {
	if f.Conditional != nil {
		return "conditional"
	}
	return f.Class
}

// Label words the class for people.
func (f Function) Label() string {
	switch {
	case f.WaitsFor != "":
		return "waits for " + f.WaitsFor
	case f.Class == "unknown" && slices.ContainsFunc(f.Claims, ClaimRef.rulesOutHangs):
		return "no endless wait"
	}
	return f.Kind()
}

func (c ClaimRef) rulesOutHangs() bool {
	return c.Directive == "finiteblock" && c.Status == "proved"
}

// Why says why the function has no stronger class.
func (f Function) Why() string {
	switch {
	case f.WaitsFor != "":
		return "it waits for " + f.WaitsFor + ", as a lock does"
	case f.Class == "unknown" && f.Reason != "" && f.Label() != f.Kind():
		return "no progress class is proved besides: " + f.Reason
	}
	return f.Reason
}

// NeedsEvidence reports whether the reader should see the schedule without asking: the
// function is blocking, and neither a finding nor its being a lock explains that.
func (f Function) NeedsEvidence() bool {
	return f.Class == "blocking" && f.WaitsFor == "" && !f.HasBug()
}
