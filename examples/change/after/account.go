// Package account is the version after a change: two calls of Withdraw can read the same balance.
package account

import "sync"

// An Account holds money.
type Account struct {
	mu      sync.Mutex
	balance int
}

// Withdraw takes an amount out, with a fee.
func (a *Account) Withdraw(amount int) {
	a.mu.Lock()
	balance := a.balance
	a.mu.Unlock()
	fee := amount / 100
	a.mu.Lock()
	a.balance = balance - amount - fee
	a.mu.Unlock()
}
