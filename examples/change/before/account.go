// Package account is the version before a change: Withdraw is one critical section.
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
	fee := amount / 100
	a.balance = balance - amount - fee
	a.mu.Unlock()
}
