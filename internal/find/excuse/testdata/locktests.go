package locktests

import "sync"

var first, second sync.Mutex

func Forward() { first.Lock(); second.Lock(); second.Unlock(); first.Unlock() } // excused: test-and-code

func takeFirst() { first.Lock(); first.Unlock() }
