package badinput_test

import (
	"errors"
	"fmt"
	"io"
	"testing"

	"github.com/cogmac/cogmac/internal/badinput"
)

func TestTheMarkSurvivesWrappingAndHidesNothing(t *testing.T) {
	err := fmt.Errorf("a.toml: %w", badinput.Mark(io.EOF))
	if !badinput.Is(err) || !errors.Is(err, io.EOF) || err.Error() != "a.toml: EOF" {
		t.Errorf("got %v", err)
	}
	if badinput.Is(io.EOF) || badinput.Mark(nil) != nil {
		t.Error("what was not marked counts as bad input")
	}
}
