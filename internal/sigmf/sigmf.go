// Package sigmf reads and writes the metadata of SigMF 1.2 recordings as a stream, so that memory
// does not grow with the number of annotations. Package iqfile reads the samples.
package sigmf

import (
	"time"

	"github.com/cogmac/cogmac/radio"
)

// The extensions of a recording's two files, and of an archive of recordings.
const (
	MetaExtension    = ".sigmf-meta"
	DataExtension    = ".sigmf-data"
	ArchiveExtension = ".sigmf"
)

// The label and generator of an annotation whose samples a node sent, and did not hear.
const (
	SentLabel     = "our burst"
	SentGenerator = "cogmac"
)

// HighestFrequency bounds a capture's centre, either way from zero.
const HighestFrequency = 1000 * radio.GHz

const version = "1.2.5"

// Global describes a whole recording.
type Global struct {
	Datatype string `json:"core:datatype"`
	// SampleRate is zero if it is not stated.
	SampleRate  radio.Hz `json:"core:sample_rate,omitzero"`
	Description string   `json:"core:description,omitzero"`
	Recorder    string   `json:"core:recorder,omitzero"`
	Hardware    string   `json:"core:hw,omitzero"`
	// Dataset is the bare name of the file of samples, if that is not the .sigmf-data file.
	Dataset string `json:"core:dataset,omitzero"`
	// MetadataOnly says that no file of samples goes with the metadata.
	MetadataOnly  bool   `json:"core:metadata_only,omitzero"`
	Channels      int64  `json:"core:num_channels,omitzero"`
	Offset        int64  `json:"core:offset,omitzero"`
	TrailingBytes int64  `json:"core:trailing_bytes,omitzero"`
	SHA512        string `json:"core:sha512,omitzero"`
}

// Capture describes the samples from Start up to the next capture.
type Capture struct {
	Start int64 `json:"core:sample_start"`
	// GlobalIndex is the first sample's index in the radio's stream, in which gaps count too.
	GlobalIndex *int64    `json:"core:global_index,omitzero"`
	Frequency   *radio.Hz `json:"core:frequency,omitzero"`
	Time        time.Time `json:"core:datetime,omitzero"`
	HeaderBytes int64     `json:"core:header_bytes,omitzero"`
}

// Annotation marks Count samples from Start, in a band.
type Annotation struct {
	Start, Count int64
	// Band is left out if it has no width.
	Band                      radio.Band
	Label, Comment, Generator string
}

// Datatype returns SigMF's name for a format.
func Datatype(f radio.Format) string {
	return map[radio.Format]string{radio.CU8: "cu8", radio.CS8: "ci8", radio.CS16: "ci16_le", radio.CF32: "cf32_le"}[f]
}
