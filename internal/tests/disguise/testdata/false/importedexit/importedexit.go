package importedexit

import (
	"false/importedexit/dep"
)

//verify:finiteblock // FALSE
func Sum(v []int) int { c := make(chan int); go func() { c <- dep.Must(v) }(); return <-c }
