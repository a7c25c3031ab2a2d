// Package correct holds linearizable types. A comment that starts with "bug:" gives a
// line to put in place of its own, after which the claim in that file must be refuted.
package correct
