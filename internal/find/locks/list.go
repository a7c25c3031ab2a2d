package locks

import "slices"

func mapped[T, U any](list []T, f func(T) U) []U {
	if len(list) == 0 {
		return nil
	}
	out := make([]U, len(list))
	for i, x := range list {
		out[i] = f(x)
	}
	return out
}

func all[T any](list []T, holds func(T) bool) bool {
	for _, x := range list {
		if !holds(x) {
			return false
		}
	}
	return true
}

// without and removeAt leave list as it is, since states share their lists.
func without[S ~[]T, T any](list S, drop func(T) bool) S {
	first := slices.IndexFunc(list, drop)
	if first < 0 {
		return list
	}
	kept := append(make(S, 0, len(list)-1), list[:first]...)
	for _, x := range list[first+1:] {
		if !drop(x) {
			kept = append(kept, x)
		}
	}
	return kept
}

func removeAt[T any](list []T, i int) []T { return slices.Concat(list[:i], list[i+1:]) }

// put sets a key of a map that it makes on first use. Most functions leave most maps empty.
func put[M ~map[K]V, K comparable, V any](m *M, key K, value V) {
	if *m == nil {
		*m = M{}
	}
	(*m)[key] = value
}
