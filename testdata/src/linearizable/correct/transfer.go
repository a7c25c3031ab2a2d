package correct

import "sync"

//verify:linearizable seqBank
type Bank struct {
	accounts [2]struct {
		sync.Mutex
		balance int
	}
}

func (b *Bank) Transfer(from, to, amount int) int {
	if from == to {
		return 0
	}
	b.accounts[min(from, to)].Lock()
	defer b.accounts[min(from, to)].Unlock()
	b.accounts[max(from, to)].Lock()
	defer b.accounts[max(from, to)].Unlock()
	b.accounts[from].balance -= amount
	b.accounts[to].balance += amount // bug: b.accounts[to].balance = amount
	return b.accounts[from].balance
}

type seqBank [2]int

func (b *seqBank) Transfer(from, to, amount int) int {
	if from == to {
		return 0
	}
	b[from] -= amount
	b[to] += amount
	return b[from]
}
