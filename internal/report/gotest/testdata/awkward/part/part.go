package part

import (
	"net"

	"awkward/part/internal/secret"
)

type Options struct {
	Name   string
	Spares []*Options
	Sizes  map[string]float64
	Conn   net.Conn
	Sealed Sealed
	hidden int
}

type Sealed interface {
	Open() error
	seal()
}

func Unlock(secret.Key) {}
