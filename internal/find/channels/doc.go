// Package channels infers the obligations of channels, wait groups and conditions, and
// lists the waits whose counterpart may not meet them.
package channels
