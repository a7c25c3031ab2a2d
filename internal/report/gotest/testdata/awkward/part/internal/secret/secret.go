package secret

type Key struct{}
