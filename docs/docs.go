// Package docs lets the concvet command print from the manual.
package docs

import _ "embed"

// Findings is the text of findings.md. Its wording and layout may change.
//
//go:embed findings.md
var Findings string
