//go:build !linux

package vettool

func askForHugePages(int) {}
