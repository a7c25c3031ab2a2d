package term

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
)

// MarshalText lets t travel in a fact. It writes the nodes in prefix order, each as its
// operation and its number, and then applies base64.
func (t Term) MarshalText() ([]byte, error) {
	return base64.RawStdEncoding.AppendEncode(nil, t.appendNodes(nil)), nil
}

func (t Term) appendNodes(data []byte) []byte {
	switch t.op {
	case OpNone:
		return data
	case OpGlobal:
		return append(binary.AppendVarint(append(data, byte(t.op)), int64(len(t.name()))), t.name()...)
	}
	data = binary.AppendVarint(append(data, byte(t.op)), t.N())
	return t.Y().appendNodes(t.X().appendNodes(data))
}

var errMalformed = errors.New("malformed term")

// UnmarshalText reads what MarshalText wrote.
func (t *Term) UnmarshalText(text []byte) error {
	*t = Term{}
	data, err := base64.RawStdEncoding.AppendDecode(nil, text)
	if err != nil || len(data) == 0 {
		return err
	}
	d := decoder{data: data}
	decoded := d.term()
	if d.failed || len(d.data) > 0 {
		return errMalformed
	}
	*t = decoded
	return nil
}

type decoder struct {
	data   []byte
	nodes  int
	failed bool
}

func (d *decoder) term() Term {
	if d.nodes++; len(d.data) == 0 || d.nodes > maxSize {
		return d.fail()
	}
	op := Op(d.data[0])
	n, width := binary.Varint(d.data[1:])
	if op == OpNone || op >= opCount || width <= 0 {
		return d.fail()
	}
	d.data = d.data[1+width:]
	switch {
	case op == OpGlobal:
		return d.global(n)
	case op == OpInt:
		return Int(n)
	case op.arity() == 0:
		return leaf(op, int32(n))
	case op.arity() == 1:
		return node(op, int32(n), d.term(), Term{})
	}
	return node(op, int32(n), d.term(), d.term())
}

func (d *decoder) global(length int64) Term {
	if length < 0 || length > int64(len(d.data)) {
		return d.fail()
	}
	name := string(d.data[:length])
	d.data = d.data[length:]
	return Global(name)
}

func (d *decoder) fail() Term {
	d.data, d.failed = nil, true
	return Term{}
}
