package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/web"
)

func newStatusCommand() *cobra.Command {
	var asJSON bool
	var passwordFile, certFile string
	cmd := &cobra.Command{
		Use:   "status [ADDRESS | NODE.toml]",
		Short: "Ask a running daemon how it is doing",
		Long: `Ask a running daemon how it is doing. Name it by its address, which is ` + config.DefaultListen + ` by default,
or by its node file. The exit status is 1 if it does not answer or is not healthy.`,
		Example: `  cogmac status
  cogmac status /etc/cogmac/tx.toml --json
  cogmac status https://node1.example:9477 --password-file password --tls-cert node1.pem`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			client, err := clientFor(append(args, config.DefaultListen)[0])
			if err != nil {
				return err
			}
			client.PasswordFile, client.CertFile = cmp.Or(passwordFile, client.PasswordFile), cmp.Or(certFile, client.CertFile)
			report, text, err := client.Status(cmd.Context())
			switch {
			case err != nil:
			case asJSON:
				_, err = cmd.OutOrStdout().Write(text)
			default:
				err = report.WriteText(cmd.OutOrStdout())
			}
			if err == nil && !report.Healthy {
				return errors.New("the node is not healthy")
			}
			return err
		},
	}
	addJSONFlag(cmd, &asJSON)
	cmd.Flags().StringVar(&passwordFile, "password-file", "", "read the daemon's password from `FILE`")
	cmd.Flags().StringVar(&certFile, "tls-cert", "", "use TLS, and trust the certificate in `FILE`")
	return cmd
}

func clientFor(target string) (web.Client, error) {
	if _, err := strconv.ParseUint(target, 10, 16); err == nil {
		target = ":" + target
	}
	if strings.HasPrefix(target, ":") {
		target = "127.0.0.1" + target
	}
	if strings.Contains(target, ":") && !strings.HasSuffix(target, ".toml") {
		return web.Client{Address: target}, nil
	}
	file, err := config.LoadNode(target)
	if errors.Is(err, fs.ErrNotExist) && !strings.HasSuffix(target, ".toml") {
		err = fmt.Errorf("%w; an address needs its port, as in %s", err, config.DefaultListen)
	}
	if err != nil {
		return web.Client{}, err
	}
	return web.ClientOf(file)
}
