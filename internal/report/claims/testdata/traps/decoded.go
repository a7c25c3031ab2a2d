// Package decoded has semaphores in structs that reflection makes.
package decoded

import (
	"encoding/json"
	"reflect"
)

type Parsed struct {
	Name  string
	slots chan struct{}
}

func NewParsed() *Parsed { return &Parsed{slots: make(chan struct{}, 1)} }

func Parse(data []byte) (g *Parsed, err error) {
	err = json.Unmarshal(data, &g)
	return g, err
}

//verify:starvationfree // FALSE
func (g *Parsed) Pass() {
	g.slots <- struct{}{}
	<-g.slots
}

type Listed struct {
	Name  string
	slots chan struct{}
}

func NewListed() *Listed { return &Listed{slots: make(chan struct{}, 1)} }

func ParseAll(d *json.Decoder) (all struct{ Gates map[string]*Listed }, err error) {
	err = d.Decode(&all)
	return all, err
}

//verify:starvationfree // FALSE
func (g *Listed) Pass() {
	g.slots <- struct{}{}
	<-g.slots
}

type Reflected struct {
	Name  string
	slots chan struct{}
}

func NewReflected() *Reflected { return &Reflected{slots: make(chan struct{}, 1)} }

func Blank() *Reflected { return reflect.New(reflect.TypeFor[Reflected]()).Interface().(*Reflected) }

//verify:starvationfree // FALSE
func (g *Reflected) Pass() {
	g.slots <- struct{}{}
	<-g.slots
}

type Filled struct {
	Name  string
	slots chan struct{}
}

func NewFilled() *Filled { return &Filled{slots: make(chan struct{}, 1)} }

func Fill(data []byte) (*Filled, error) {
	g := NewFilled()
	return g, json.Unmarshal(data, g)
}

//verify:starvationfree
func (g *Filled) Pass() {
	g.slots <- struct{}{}
	<-g.slots
}
