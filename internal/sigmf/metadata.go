package sigmf

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/cogmac/cogmac/radio"
)

// Metadata gathers the content of a .sigmf-meta file, in any order. Close it when done.
type Metadata struct {
	global                Global
	captures, annotations sorter
}

// NewMetadata starts the metadata of a recording.
func NewMetadata(global Global) *Metadata { return &Metadata{global: global} }

// AddCapture adds a capture.
func (m *Metadata) AddCapture(c Capture) error {
	c.Time = c.Time.UTC()
	return m.captures.add(c.Start, c)
}

// Annotate adds an annotation.
func (m *Metadata) Annotate(a Annotation) error {
	stored := struct {
		Start     int64     `json:"core:sample_start"`
		Count     int64     `json:"core:sample_count"`
		Low       *radio.Hz `json:"core:freq_lower_edge,omitzero"`
		High      *radio.Hz `json:"core:freq_upper_edge,omitzero"`
		Label     string    `json:"core:label,omitzero"`
		Comment   string    `json:"core:comment,omitzero"`
		Generator string    `json:"core:generator,omitzero"`
	}{Start: a.Start, Count: a.Count, Label: a.Label, Comment: a.Comment, Generator: a.Generator}
	if a.Band.Width > 0 {
		stored.Low, stored.High = new(a.Band.Low()), new(a.Band.High())
	}
	return m.annotations.add(a.Start, stored)
}

// Size returns no less than the bytes that Encode would write.
func (m *Metadata) Size() int64 {
	global, _ := m.encodeGlobal()
	const frame = 100
	return frame + int64(len(global)) + m.captures.size + m.annotations.size
}

func (m *Metadata) encodeGlobal() ([]byte, error) {
	return json.MarshalIndent(struct {
		Version string `json:"core:version"`
		Global
	}{version, m.global}, "  ", "  ")
}

// Encode writes the JSON, with captures and annotations in order as SigMF requires.
func (m *Metadata) Encode(w io.Writer) error {
	global, err := m.encodeGlobal()
	if err != nil {
		return err
	}
	// The buffer keeps its first error for Flush.
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, "{\n  \"global\": %s,\n  \"captures\": [", global)
	capturesErr := m.captures.writeTo(out)
	fmt.Fprint(out, "\n  ],\n  \"annotations\": [")
	annotationsErr := m.annotations.writeTo(out)
	fmt.Fprint(out, "\n  ]\n}\n")
	return errors.Join(capturesErr, annotationsErr, out.Flush())
}

// Close frees the scratch space that many annotations take.
func (m *Metadata) Close() error { return errors.Join(m.captures.close(), m.annotations.close()) }
