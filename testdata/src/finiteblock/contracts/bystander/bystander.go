// Package bystander has no directive, and must still keep the contracts that it uses.
package bystander

import (
	"os"

	"finiteblock/contracts/library"
)

func Enough() { library.Workers(2) }

func TooFew() { library.Workers(len(os.Args)) } // want `n >= 1 may be false at this call of Workers`

// Blocks makes no claim, and owes nothing when it may block.
func Blocks(c chan int) {
	for range library.Numbers(3) {
	}
	<-c
}

func BlocksWhileDraining(c chan int) {
	for v := range library.Numbers(3) {
		c <- v // want `BlocksWhileDraining sends on c, which comes from elsewhere, without credit from a contract, while it owes the draining`
	}
}

type Mute struct{}

func (Mute) Answer(c chan<- int) {} // want `\(Mute\)\.Answer returns while it owes a send on c`

// Other has a method of the same name and another type.
type Other struct{}

func (Other) Answer(c chan<- string) {}

func Negative(c library.Counts) { c <- -1 } // want `msg >= 0 may be false of the message sent here`
