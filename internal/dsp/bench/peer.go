package main

import (
	"bufio"
	"bytes"
	_ "embed"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"time"

	"github.com/cogmac/cogmac/radio"
)

//go:embed peer/peer.c
var peerSource []byte

// buildPeer compiles the peer into dir, and has VOLK find its fastest kernels for this processor.
func buildPeer(dir string) error {
	cc := exec.Command("cc", "-O3", "-march=native", "-x", "c", "-", "-o", filepath.Join(dir, "peer"), "-lfftw3f", "-lvolk", "-lm")
	cc.Stdin = bytes.NewReader(peerSource)
	steps := []*exec.Cmd{cc}
	for _, kernel := range []string{"8i_s32f_convert_32f", "32f_x2_multiply_32f", "32fc_magnitude_squared_32f", "32f_x2_add_32f"} {
		steps = append(steps, exec.Command("volk_profile", "--update", "--path", filepath.Join(dir, "volk"),
			"--tests-substr", "volk_"+kernel, "--vlen", "2048", "--iter", "20000"))
	}
	for _, step := range steps {
		if out, err := step.CombinedOutput(); err != nil {
			return fmt.Errorf("the peer needs a C compiler, FFTW and VOLK (Debian: gcc libfftw3-dev libvolk2-dev libvolk2-bin): %s: %w\n%s",
				step.Args[0], err, out)
		}
	}
	return nil
}

// peer is the FFTW and VOLK pipeline. It runs as a process, so that nothing here needs cgo.
type peer struct {
	process *exec.Cmd
	to      io.WriteCloser
	from    *bufio.Reader
	points  int
}

func startPeer(dir string, in radio.Samples, points int) (*peer, error) {
	process := exec.Command(filepath.Join(dir, "peer"), strconv.Itoa(points), strconv.Itoa(in.Len()))
	process.Env = append(os.Environ(), "VOLK_CONFIGPATH="+dir)
	process.Stderr = os.Stderr
	to, err := process.StdinPipe()
	if err != nil {
		return nil, err
	}
	from, err := process.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := process.Start(); err != nil {
		return nil, err
	}
	p := &peer{process: process, to: to, from: bufio.NewReader(from), points: points}
	if _, err := to.Write(in.Bytes); err != nil {
		p.stop()
		return nil, fmt.Errorf("sending samples to the peer: %w", err)
	}
	return p, nil
}

func (p *peer) run(passes int) (trial, error) {
	var seconds float64
	power := make([]float64, p.points)
	fields := []any{&seconds}
	for i := range power {
		fields = append(fields, &power[i])
	}
	if _, err := fmt.Fprintln(p.to, passes); err != nil {
		return trial{}, err
	}
	_, err := fmt.Fscanln(p.from, fields...)
	return trial{time.Duration(seconds * float64(time.Second)), power}, err
}

// stop ends the peer's input, on which it exits. A failure has already shown in run.
func (p *peer) stop() {
	_ = p.to.Close()
	_ = p.process.Wait()
}
