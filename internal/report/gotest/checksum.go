package gotest

import (
	"bytes"
	"crypto/sha256"
	"fmt"
)

// notice begins the first line of a file. The checksum of all other lines ends it.
const notice = "// Written by concvet repro, which never overwrites it once it is edited. Checksum: "

// IsUnedited reports whether src is as [Source] wrote it, but for what a checkout or an editor
// does unasked: other line endings, and a byte-order mark.
func IsUnedited(src []byte) bool {
	src = bytes.TrimPrefix(src, []byte("\uFEFF"))
	src = bytes.ReplaceAll(src, []byte("\r\n"), []byte("\n"))
	_, rest, _ := bytes.Cut(src, []byte("\n"))
	return bytes.Equal(src, withChecksum(rest))
}

func withChecksum(rest []byte) []byte {
	sum := sha256.Sum256(rest)
	return fmt.Appendf(nil, "%s%x\n%s", notice, sum[:6], rest)
}
