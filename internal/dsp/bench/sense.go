package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

const (
	fileSamples = 1 << 29 // 1 GiB of cs8
	senseRuns   = 5
)

// compareSense times the whole command, reading from the page cache and writing its CSV to a file,
// against the peer's loop over samples that are already in the processor's cache.
func compareSense(dir string, in radio.Samples) error {
	program, recording := filepath.Join(dir, "cogmac"), filepath.Join(dir, "band.cs8")
	if out, err := exec.Command("go", "build", "-o", program, "github.com/cogmac/cogmac/cmd/cogmac").CombinedOutput(); err != nil {
		return fmt.Errorf("building cogmac: %w\n%s", err, out)
	}
	if err := writeRecording(recording); err != nil {
		return err
	}
	p, err := startPeer(dir, in, 256)
	if err != nil {
		return err
	}
	defer p.stop()

	fmt.Printf("\ncogmac sense on 1 GiB of cs8 with 1 ms windows, best of %d runs, against the bare FFTW loop at 256 points:\n\n", senseRuns)
	fmt.Println("| Sample rate |  Rows of CSV | Wall s | CPU s |  MS/s | FFTW MS/s | × FFTW |")
	fmt.Println("|------------:|-------------:|-------:|------:|------:|----------:|-------:|")
	for _, rate := range []radio.Hz{20 * radio.MHz, 8 * radio.MHz, 2 * radio.MHz} {
		var best senseRun
		var loops []time.Duration
		for i := range senseRuns {
			loop := &pipeline{name: peerName, run: p.run}
			if err := race([]*pipeline{loop}, rounds/senseRuns); err != nil {
				return err
			}
			loops = append(loops, loop.best)
			r, err := runSense(program, recording, rate)
			if err != nil {
				return err
			}
			if i == 0 || r.wall < best.wall {
				best = r
			}
		}
		whole, bare := megasamples(fileSamples, best.wall), megasamples(in.Len(), slices.Min(loops))
		fmt.Printf("| %6.0f MS/s | %12d | %6.3f | %5.2f | %5.0f | %9.0f | %6.2f |\n",
			rate/radio.MHz, best.rows, best.wall.Seconds(), best.cpu.Seconds(), whole, bare, whole/bare)
	}
	return nil
}

// writeRecording writes noise that never repeats, with a carrier that is on a third of the time.
func writeRecording(path string) error {
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	const piece = 1 << 20
	noise, mixer, carrier := dsp.NewNoise(2), dsp.NewMixer(0.14, 1), slices.Repeat([]complex64{1}, piece)
	air, samples := make([]complex64, piece), radio.MakeSamples(radio.CS8, piece)
	for i := 0; i < fileSamples/piece && err == nil; i++ {
		noise.Fill(air, noisePower)
		if i%3 == 2 {
			mixer.MixAdd(air, carrier, 0.1)
		}
		dsp.Encode(samples, air)
		_, err = f.Write(samples.Bytes)
	}
	return errors.Join(err, f.Sync(), f.Close())
}

type senseRun struct {
	wall, cpu time.Duration
	rows      int
}

func runSense(program, recording string, rate radio.Hz) (senseRun, error) {
	table, err := os.Create(recording + ".csv")
	if err != nil {
		return senseRun{}, err
	}
	defer table.Close()
	var log bytes.Buffer
	sense := exec.Command(program, "sense", recording, "--rate", rate.String(), "--center", "915MHz", "--window", "1ms")
	sense.Stdout, sense.Stderr = table, &log
	start := time.Now()
	if err := sense.Run(); err != nil {
		return senseRun{}, fmt.Errorf("cogmac sense: %w\n%s", err, &log)
	}
	r := senseRun{wall: time.Since(start), cpu: sense.ProcessState.UserTime() + sense.ProcessState.SystemTime()}

	csv, err := os.ReadFile(table.Name())
	if err != nil {
		return r, err
	}
	r.rows = bytes.Count(csv, []byte("\n")) - 1
	windows, busy := int(rate.Duration(fileSamples).Milliseconds()), bytes.Count(csv, []byte("busy"))
	if r.rows == 0 || r.rows%windows != 0 || busy < windows/4 {
		return r, fmt.Errorf("cogmac sense wrote %d rows, %d of them busy, for %d windows with a carrier in a third", r.rows, busy, windows)
	}
	return r, nil
}
