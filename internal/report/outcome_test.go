package report

import "testing"

func TestOnlyRefutedClaimsAreBugs(t *testing.T) {
	for message, want := range map[string]bool{
		`"lockfree" of Push is refuted: it can wait for ever for s.mu`:    true,
		`"lockfree" of refuted is not proved: it calls refutedBy (class)`: false,
	} {
		if got := (Finding{Message: message, OfDirective: true}).IsBug(); got != want {
			t.Errorf("IsBug() = %t for %s", got, message)
		}
	}
}
