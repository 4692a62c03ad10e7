package airnet

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/internal/rtl"
	"github.com/cogmac/cogmac/radio"
)

// slowRate is the least that an air takes.
const slowRate = 25 * radio.KHz

// cheapServer has no primary, whose signal would take far longer to make than an input to run.
func cheapServer(t *testing.T, clock hwsim.Clock) *Server {
	air, err := hwsim.NewAir(hwsim.Config{Clock: clock, Coupling: 90, Channels: []hwsim.Channel{{Band: free}}})
	if err != nil {
		t.Fatal(err)
	}
	return &Server{Air: air, Channels: []radio.Band{free}, Log: slog.New(slog.DiscardHandler), Radio: func(c RadioChoice) (hwsim.RadioConfig, error) {
		config := hwsim.Ideal()
		if c.Profile != "" {
			config = hwsim.Realistic()
		}
		config.SampleRate = slowRate
		return config, nil
	}}
}

func message(k kind, parts ...[]byte) []byte {
	var buf bytes.Buffer
	_ = writeMessage(&buf, k, parts...)
	return buf.Bytes()
}

// talk sends each piece a little after the last, and throws the answers away.
func talk(conn net.Conn, pieces ...[]byte) {
	defer conn.Close()
	go io.Copy(io.Discard, conn) //nolint:errcheck // it ends with the connection
	for _, piece := range pieces {
		_, _ = conn.Write(piece)
		time.Sleep(15 * ms)
	}
}

const (
	radioHello   = `{"version":1,"radio":{"profile":"realistic"}}`
	antennaHello = `{"version":1,"antenna":{"sample_rate_hz":25000,"format":4,"noise_floor_dbfs":-30,"dc_offset":0.1}}`
)

var fourSamples = fixed(request{Center: free.Center, Window: radio.Span{End: 2 * time.Hour}, Samples: 4})

// FuzzServer sends any bytes down a connection, whose goroutines must all end with it.
func FuzzServer(f *testing.F) {
	asRadio, asAntenna := message(kindHello, []byte(radioHello)), message(kindHello, []byte(antennaHello))
	f.Add(asRadio, message(kindReceive, fourSamples), message(kindTransmit, fourSamples, make([]byte, 8)))
	f.Add(asAntenna, message(kindEmit, fourSamples, make([]byte, 32)), message(kindHear, fourSamples))
	f.Add(asRadio, message(kindReceive, fourSamples), message(kindCancel))
	f.Add(message(kindHello, []byte(`{"version":1}`)), []byte{}, []byte{})
	f.Fuzz(func(t *testing.T, hello, first, second []byte) {
		synctest.Test(t, func(t *testing.T) {
			s := cheapServer(t, hwsim.NewWallClock())
			client, conn := net.Pipe()
			go func() {
				defer conn.Close()
				s.serve(context.Background(), conn)
			}()
			talk(client, hello, first, second)
			if synctest.Wait(); s.Score().Radios != 0 {
				t.Error("a client that has hung up is still attached")
			}
		})
	})
}

// FuzzSession leaves the framing out, so that nearly every input reaches a handler.
func FuzzSession(f *testing.F) {
	loud := slices.Repeat([]byte{0, 0, 0x80, 0x7f}, 8) // infinities
	f.Add(radioHello, slices.Concat(fourSamples, []byte("12345678")), fourSamples)
	f.Add(`{"version":1,"radio":{}}`, slices.Concat(fourSamples, loud), fourSamples)
	f.Add(antennaHello, slices.Concat(fourSamples, loud), fourSamples)
	f.Fuzz(func(t *testing.T, greeting string, sending, hearing []byte) {
		s := cheapServer(t, new(hwsim.VirtualClock))
		var client session
		send, hear := kindTransmit, kindReceive
		h, err := parseHello(kindHello, []byte(greeting))
		if err == nil && h.Radio != nil {
			client, _, err = s.newRadioSession(*h.Radio)
		} else if err == nil && h.Antenna != nil {
			client, _, err = s.newAntennaSession(*h.Antenna)
			send, hear = kindEmit, kindHear
		}
		if client == nil || err != nil {
			return
		}
		if asked, sent, ok := replyTo(t, client, send, sending); ok {
			checkBystander(t, s.Air, asked.Center, max(sent.Span.Start, asked.Window.Start))
		}
		replyTo(t, client, hear, hearing)
	})
}

// replyTo checks that a request gets exactly one reply, which a client can read.
func replyTo(t *testing.T, client session, k kind, body []byte) (asked request, result outcome, done bool) {
	var wire, reply bytes.Buffer
	_ = client.reply(context.Background(), &wire, k, body)
	got, err := readMessage(&wire, &reply, maxReply)
	if err != nil || wire.Len() > 0 {
		t.Fatalf("the reply gave %v, with %d bytes after it", err, wire.Len())
	}
	if got == kindFailure {
		return asked, result, false
	}
	asked, _, _ = cutFixed[request](body)
	result, samples, err := cutFixed[outcome](reply.Bytes())
	heard := k == kindReceive || k == kindHear
	if got != kindAnswer || err != nil || result.Span.Length() < 0 || (len(samples) > 0) != (heard && asked.Samples > 0) {
		t.Fatalf("%+v got a reply of kind %q: %+v and %d bytes, %v", asked, rune(got), result, len(samples), err)
	}
	return asked, result, true
}

func checkBystander(t *testing.T, air *hwsim.Air, center radio.Hz, at time.Duration) {
	bystander, err := air.NewAntenna(hwsim.FrontEnd{SampleRate: slowRate, Format: radio.CF32})
	if err != nil {
		t.Fatal(err)
	}
	heard := radio.MakeSamples(radio.CF32, 8)
	if bystander.Hear(center, at, heard); !(power(heard) < 1e6) {
		t.Errorf("another client heard a power of %v", power(heard))
	}
}

// commander is an rtl_tcp client that sends one piece of its commands after each write to it.
type commander struct {
	t      *testing.T
	dongle *dongle
	pieces [][]byte
	writes int
}

func (c *commander) Write(lump []byte) (int, error) {
	rate := radio.Hz(c.dongle.rate.Load())
	if c.writes++; c.writes > 1 && (!rtl.SupportsRate(rate) || int64(len(lump)) != 2*rate.Samples(rtlLump)) {
		c.t.Errorf("got a lump of %d bytes at %v", len(lump), rate)
	}
	if len(c.pieces) == 0 {
		return 0, io.ErrClosedPipe
	}
	c.dongle.obey(bytes.NewReader(c.pieces[0]))
	c.pieces = c.pieces[1:]
	return len(lump), nil
}

func FuzzRTLTCPServer(f *testing.F) {
	slow := rtl.Command{Code: rtl.SetSampleRate, Value: 250e3}.Append(nil)
	f.Add(slow, rtl.Command{Code: rtl.SetFrequency, Value: 868e6}.Append(rtl.Command{Code: rtl.SetSampleRate, Value: 300e3}.Append(nil)))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		client := &commander{t: t, dongle: newDongle(), pieces: [][]byte{first, second}}
		client.dongle.obey(bytes.NewReader(slow)) // lumps at the rate that it starts with cost eight times as much
		err := client.dongle.stream(context.Background(), cheapServer(t, new(hwsim.VirtualClock)).Air, client)
		if client.writes != 3 {
			t.Errorf("the stream ended after %d writes with %v", client.writes, err)
		}
	})
}

// openOn attaches to an air that sends the given welcome and reply. The welcome is an object less
// its first field, which must be the host's own clock for any client to go on.
func openOn(t *testing.T, welcome string, reply []byte) (*Radio, error) {
	t.Cleanup(func() { time.Sleep(time.Second) }) // for the talker to finish
	_, monotonic := together(func() time.Duration { return 0 })
	greeting := message(kindAnswer, fmt.Appendf(nil, `{"monotonic_ns":%d,%s`, monotonic, welcome))
	return open(t.Context(), func(context.Context, string, string) (net.Conn, error) {
		client, conn := net.Pipe()
		go talk(conn, greeting, reply)
		return client, nil
	}, "", RadioChoice{})
}

func FuzzClient(f *testing.F) {
	const sound = `"now_ns":5,"skew_ppm":20,"info":{"Format":2,"SampleRate":1e6,"Latency":{"Retune":1000}}}`
	answer := message(kindAnswer, fixed(outcome{}), []byte("1234"))
	f.Add(sound, answer)
	f.Add(sound, message(kindFailure, []byte("\x01late")))
	f.Fuzz(func(t *testing.T, welcome string, reply []byte) {
		synctest.Test(t, func(t *testing.T) {
			r, err := openOn(t, welcome, reply)
			if err == nil {
				defer r.Close()
				began, before := time.Now(), r.Now()
				if _ = r.Wait(t.Context(), before+ms); time.Since(began) > 2*ms || r.Now() < before+ms {
					t.Errorf("a wait of 1ms took %v, and ran from %v to %v", time.Since(began), before, r.Now())
				}
				var got radio.Capture
				if got, err = r.Receive(t.Context(), 0, 0, radio.MakeSamples(r.Info().Format, 2)); err == nil && got.Samples != 2 {
					t.Errorf("got %+v and no error", got)
				}
			}
			if err != nil && welcome == sound && bytes.Equal(reply, answer) {
				t.Errorf("a sound air gave %v", err)
			}
		})
	})
}
