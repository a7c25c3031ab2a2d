package spec

import (
	"go/scanner"
	"go/token"
	"strings"
	"unicode"
)

// Limits on one directive, which keep every later walk of it cheap.
const (
	maxBytes  = 8192
	maxTokens = 1000
	maxDepth  = 100
)

// A syntax is what follows a word. Its form says which fields are set.
type syntax struct {
	expr   *node   // nil for the "?" of a definition
	view   *node   // the left side of a definition
	names  []*node // of a chain, signature (the atom, then its parameters) or excuse
	types  []*node // of a signature's parameters
	cas    bool
	reason string
}

// Tokens that Go lacks, or does not have as an operation.
const (
	implies token.Token = -1 - iota
	power
	question
)

// A node is an expression that has not been checked. Its op is IDENT, the kind of a
// literal, an operator with one or two args, PERIOD (x, name), LBRACK (x, index) or
// LPAREN (function, arguments...).
type node struct {
	op       token.Token
	text     string // of a name or literal
	args     []*node
	from, to int // offsets in the comment
}

func (n *node) is(name string) bool { return n.op == token.IDENT && n.text == name }

func (n *node) isBinary(op token.Token) bool { return n.op == op && len(n.args) == 2 }

// callee returns the name that n calls, or "".
func (n *node) callee() string {
	if n.op == token.LPAREN && n.args[0].op == token.IDENT {
		return n.args[0].text
	}
	return ""
}

type parser struct {
	tokens []*node // those still to be read, which end with EOF
	last   int     // where the token before them ends
	powers bool    // ^ is a power
	depth  int
}

func parseSyntax(word Word, s spelling) syntax {
	rule := grammar[word]
	switch {
	case len(s.text) > maxBytes:
		fail(s.start, "directive is longer than %d bytes", maxBytes)
	case s.extra > 0:
		fail(s.extra, "a second directive needs a line of its own")
	case rule.form == bare && s.rest() < len(s.text):
		at := s.rest() + span(s.text[s.rest():], unicode.IsSpace)
		fail(at, "unexpected %q: //verify:%s takes no arguments, and a remark starts with //", clip(s.text[at:]), word)
	case rule.form == bare:
		return syntax{}
	case s.rest() == len(s.text) && rule.form == reason:
		fail(s.start, "//verify:%s needs a reason", word)
	case s.rest() == len(s.text):
		fail(s.start, "//verify:%s is incomplete; an example is //verify:%s %s", word, word, rule.example)
	case rule.form == reason || rule.form == excuse:
		return parseReason(word, s)
	}

	p := &parser{tokens: scan(s.text, s.rest())}
	var out syntax
	switch rule.form {
	case polynomial:
		if out.cas = p.peek().is("cas") && startsOperand(p.tokens[1]); out.cas {
			p.next()
		}
		p.powers = true
		out.expr = p.expr()
	case expression:
		out.expr = p.expr()
	case chain:
		out.names = append(out.names, p.dotted())
		for p.expect(token.SHL, "<<"); ; p.next() {
			if out.names = append(out.names, p.dotted()); p.peek().op != token.SHL {
				break
			}
		}
	case signature:
		out.names, out.types = p.signature()
	case definition:
		p.powers = true
		out.view = p.binary(token.LowestPrec + 1)
		p.expect(implies, "==>")
		if p.powers = false; !p.accept(question) {
			out.expr = p.expr()
		}
	case oneName:
		out.names = []*node{p.expect(token.IDENT, "the name of a type")}
	case twoNames:
		out.names = []*node{p.expect(token.IDENT, "the method that locks"), p.expect(token.IDENT, "the method that unlocks")}
	}
	p.expect(token.EOF, "the end of the directive")
	return out
}

func parseReason(word Word, s spelling) syntax {
	var out syntax
	at := s.rest() + span(s.text[s.rest():], unicode.IsSpace)
	if word == Ignore {
		end := at + span(s.text[at:], func(r rune) bool { return !unicode.IsSpace(r) })
		out.names = []*node{{op: token.IDENT, text: s.text[at:end], from: at, to: end}}
		at = end
	}
	out.reason = strings.TrimSpace(s.text[at:])
	return out
}

func startsOperand(t *node) bool {
	return t.op.IsLiteral() || t.op == token.LPAREN || t.op == token.EOF
}

// scan returns the tokens of text from an offset on.
func scan(text string, offset int) []*node {
	// A no-break space, which comes with text copied from a page, is two bytes long.
	src := []byte(strings.ReplaceAll(text[offset:], "\u00a0", "  "))
	file := token.NewFileSet().AddFile("", -1, len(src))
	var s scanner.Scanner
	s.Init(file, src, func(at token.Position, message string) {
		if at.Offset >= len(src) || src[at.Offset] != '?' {
			fail(offset+at.Offset, "%s", message)
		}
	}, 0)
	var tokens []*node
	for len(tokens) <= maxTokens {
		pos, op, lit := s.Scan()
		if op == token.EOF || op == token.SEMICOLON && lit == "\n" {
			return append(tokens, &node{op: token.EOF, from: len(text), to: len(text)})
		}
		if lit == "" {
			lit = op.String()
		}
		from := offset + file.Offset(pos)
		t := &node{op: op, text: lit, from: from, to: from + len(lit)}
		if op == token.ILLEGAL {
			t.op = question
		}
		if n := len(tokens) - 1; op == token.GTR && n >= 0 && tokens[n].to == from {
			switch before := tokens[n]; before.op {
			case token.EQL:
				before.op, before.text, before.to = implies, "==>", t.to
				continue
			case token.ASSIGN, token.SUB, token.DEC:
				failMeaning(before.from, "==>", "unexpected %s>", before.text)
			}
		}
		tokens = append(tokens, t)
	}
	fail(offset, "directive has more than %d tokens; split it over several lines", maxTokens)
	return nil
}

func (p *parser) peek() *node { return p.tokens[0] }

func (p *parser) next() *node {
	t := p.tokens[0]
	if t.op != token.EOF {
		p.tokens, p.last = p.tokens[1:], t.to
	}
	return t
}

func (p *parser) accept(op token.Token) bool {
	if p.peek().op != op {
		return false
	}
	p.next()
	return true
}

func (p *parser) expect(op token.Token, what string) *node {
	if p.peek().op != op {
		p.unexpected(what)
	}
	return p.next()
}

func (p *parser) unexpected(what string) {
	t := p.peek()
	if t.op == token.EOF {
		fail(t.from, "expected %s at the end of the directive", what)
	}
	meant := map[string]string{"=": "==", "and": "&&", "or": "||", "implies": "==>"}[t.text]
	failMeaning(t.from, meant, "expected %s, found %s", what, clip(t.text))
}

// join returns the node that starts at from and ends with the token just read.
func (p *parser) join(op token.Token, from int, args ...*node) *node {
	return &node{op: op, args: args, from: from, to: p.last}
}

func (p *parser) expr() *node {
	from := p.peek().from
	x := p.binary(token.LowestPrec + 1)
	if p.accept(implies) {
		return p.join(implies, from, x, p.expr())
	}
	return x
}

func (p *parser) binary(lowest int) *node {
	from := p.peek().from
	x := p.unary()
	for p.peek().op.Precedence() >= lowest {
		op := p.next().op
		x = p.join(op, from, x, p.binary(op.Precedence()+1))
	}
	return x
}

func (p *parser) unary() *node {
	t := p.peek()
	if p.depth++; p.depth > maxDepth {
		fail(t.from, "expression is nested more than %d deep", maxDepth)
	}
	defer func() { p.depth-- }()
	switch t.op {
	case token.NOT, token.SUB, token.ADD, token.XOR, token.MUL, token.AND:
		return p.join(p.next().op, t.from, p.unary())
	}
	x := p.primary()
	if p.powers && p.accept(token.XOR) {
		return p.join(power, t.from, x, p.unary())
	}
	return x
}

func (p *parser) primary() *node {
	from := p.peek().from
	var x *node
	switch {
	case p.peek().op.IsLiteral():
		x = p.next()
	case p.accept(token.LPAREN):
		x = p.expr()
		p.expect(token.RPAREN, ")")
	default:
		p.unexpected("an operand")
	}
	for {
		switch {
		case p.accept(token.PERIOD):
			x = p.join(token.PERIOD, from, x, p.expect(token.IDENT, "a name"))
		case p.accept(token.LBRACK):
			index := p.expr()
			p.expect(token.RBRACK, "]")
			x = p.join(token.LBRACK, from, x, index)
		case p.accept(token.LPAREN):
			args := []*node{x}
			p.list(func() { args = append(args, p.expr()) })
			x = p.join(token.LPAREN, from, args...)
		default:
			return x
		}
	}
}

// list reads elements, with commas between them, and the closing parenthesis.
func (p *parser) list(element func()) {
	for p.peek().op != token.RPAREN {
		if element(); !p.accept(token.COMMA) {
			break
		}
	}
	p.expect(token.RPAREN, ")")
}

func (p *parser) dotted() *node {
	x := p.expect(token.IDENT, "a name")
	for p.accept(token.PERIOD) {
		x = p.join(token.PERIOD, x.from, x, p.expect(token.IDENT, "a name"))
	}
	return x
}

// parameterType parses the name of a type, or a pointer to one.
func (p *parser) parameterType() *node {
	if from := p.peek().from; p.accept(token.MUL) {
		return p.join(token.MUL, from, p.parameterType())
	}
	if p.peek().op != token.IDENT {
		p.unexpected("an integer or boolean type")
	}
	return p.dotted()
}

func (p *parser) signature() (names, types []*node) {
	names = append(names, p.expect(token.IDENT, "the name of the view"))
	p.expect(token.LPAREN, "(")
	p.list(func() {
		names = append(names, p.expect(token.IDENT, "the name of a parameter"))
		if p.peek().op == token.COMMA {
			return
		}
		for t := p.parameterType(); len(types) < len(names)-1; {
			types = append(types, t)
		}
	})
	if len(types) < len(names)-1 {
		fail(names[len(names)-1].to, "expected an integer or boolean type")
	}
	return names, types
}
