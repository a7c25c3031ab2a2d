// Package facts carries the model between packages.
//
// A fact is one string that holds five parts: strings, types, functions sorted by
// name, directives, and the names of slow methods. An importer decodes only the
// entries that it asks for, so a dependency that it never calls into costs next to
// nothing. Equal input gives equal bytes. Facts live in the build cache under the
// identity of the binary that wrote them, so the format needs no version.
package facts

import "encoding/binary"

// A table is a count, that many end offsets, and the entries.
type table string

func appendTable(out []byte, entries [][]byte) []byte {
	out = binary.LittleEndian.AppendUint32(out, uint32(len(entries)))
	end := 0
	for _, e := range entries {
		end += len(e)
		out = binary.LittleEndian.AppendUint32(out, uint32(end))
	}
	for _, e := range entries {
		out = append(out, e...)
	}
	return out
}

func (t table) word(i int) int { return int(binary.LittleEndian.Uint32([]byte(t[4*i : 4*i+4]))) }

func (t table) len() int { return t.word(0) }

func (t table) at(i int) string {
	base, start := 4*(t.len()+1), 0
	if i > 0 {
		start = t.word(i)
	}
	return string(t[base+start : base+t.word(i+1)])
}

// A record is an entry being written: a sequence of variable-length integers.
type record []byte

func (r *record) int(n int) { r.int64(int64(n)) }

func (r *record) int64(n int64) { *r = binary.AppendVarint(*r, n) }

// flags packs booleans into one integer.
func (r *record) flags(bits ...bool) {
	n := 0
	for i, set := range bits {
		if set {
			n |= 1 << i
		}
	}
	r.int(n)
}

// A cursor reads a record.
type cursor struct{ rest string }

func (c *cursor) int() int { return int(c.int64()) }

func (c *cursor) int64() int64 {
	n, size := binary.Varint([]byte(c.rest[:min(len(c.rest), binary.MaxVarintLen64)]))
	c.rest = c.rest[size:]
	return n
}

func (c *cursor) flags(bits ...*bool) {
	n := c.int()
	for i, bit := range bits {
		*bit = n&(1<<i) != 0
	}
}
