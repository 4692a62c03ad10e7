package config

import (
	"errors"
	"net/netip"
	"strings"
	"time"

	"github.com/cogmac/cogmac/internal/units"
	"github.com/cogmac/cogmac/radio"
)

// AutoRate is the Link.Rate that adapts to each channel.
const AutoRate = "auto"

// Link is the [link] section.
type Link struct {
	Pair    string
	KeyFile string
	// Encrypt is false if frames are only to be authenticated.
	Encrypt              bool
	AllowUnauthenticated bool
	// Rate is AutoRate or the name of one of the modem's rates.
	Rate       string
	QueueSize  units.Size
	QueueDelay time.Duration

	// SNR is that at which the pair hears each other, in a scenario.
	SNR radio.DB

	// The rest is set in node files only. An empty or zero value turns the feature off.
	TUN                   string
	Address               netip.Prefix
	MTU                   int
	UDPListen, UDPForward string
	Generate              bool
	Pcap                  string
}

// Faults is the [faults] section: the chances that a frame is lost on purpose.
type Faults struct {
	AckLoss, DataLoss float64
}

func readFaults(t *table) Faults {
	return Faults{AckLoss: get(t, "ack_loss", 0, probability), DataLoss: get(t, "data_loss", 0, probability)}
}

var interfaceName = matching(`[\w][\w.-]{0,14}`, `an interface name of 1 to 15 letters and digits, such as "cog0"`)

func readLink(t *table) Link {
	l := Link{
		Pair:                 get(t, "pair", "cogmac", name),
		KeyFile:              filePath(t, "key_file"),
		Encrypt:              get(t, "encrypt", true, boolean),
		AllowUnauthenticated: get(t, "allow_unauthenticated", false, boolean),
		Rate:                 strings.ToLower(get(t, "rate", AutoRate, name)),
		QueueSize:            get(t, "queue_size", 256*units.KiB, within(units.ParseSize, 2*units.KiB, 16*units.MiB)),
		QueueDelay:           get(t, "queue_delay", 5*time.Second, duration(time.Millisecond, time.Hour)),
	}
	if t.doc.kind == scenarioFile {
		l.SNR = get(t, "snr", 25, snr)
		return l
	}
	l.TUN = get(t, "tun", "", interfaceName)
	l.Address = get(t, "address", netip.Prefix{}, prefix)
	l.MTU = get(t, "mtu", 1500, count(576, 9000))
	l.UDPListen = get(t, "udp_listen", "", hostPort)
	l.UDPForward = get(t, "udp_forward", "", hostPort)
	l.Generate = get(t, "generate", false, boolean)
	l.Pcap = filePath(t, "pcap")
	if l.Address.IsValid() && l.TUN == "" {
		t.conflict("address", `needs an interface to go on: add tun = "cog0"`)
	}
	return l
}

func prefix(text string) (netip.Prefix, error) {
	p, err := netip.ParsePrefix(text)
	if err != nil {
		return p, errors.New(`must be an address with its prefix length, such as "10.77.0.1/24"`)
	}
	return p, nil
}
