package passkeysigner

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

const (
	socketName   = "signer.sock"
	maxPathBytes = len(syscall.RawSockaddrUnix{}.Path) - 1
)

type socket struct {
	path      string
	isDefault bool // Neither the app nor PASSKEY_SIGNER_SOCKET gave a path.
}

// resolveSocket follows the sidecar's own rules, so that both have the same default.
func resolveSocket(given string) (socket, error) {
	path := cmp.Or(given, os.Getenv("PASSKEY_SIGNER_SOCKET"))
	isDefault := path == ""
	if isDefault {
		folder, err := defaultFolder()
		if err != nil {
			return socket{}, invalid("no socket is given and there is no home folder; set PASSKEY_SIGNER_SOCKET")
		}
		path = filepath.Join(folder, socketName)
	}
	path, err := filepath.Abs(strings.TrimPrefix(strings.TrimPrefix(path, "unix://"), "unix:"))
	if err != nil {
		return socket{}, invalid("the socket path cannot be made absolute: " + err.Error())
	}
	if len(path) > maxPathBytes {
		return socket{}, invalid(fmt.Sprintf(
			"the socket path %s is too long: %d bytes, where the system allows %d",
			path, len(path), maxPathBytes))
	}
	return socket{path, isDefault}, nil
}

// defaultFolder ignores relative XDG variables, as their specification says to.
func defaultFolder() (string, error) {
	if runtime := os.Getenv("XDG_RUNTIME_DIR"); filepath.IsAbs(runtime) {
		return filepath.Join(runtime, "passkey-signer"), nil
	}
	if state := os.Getenv("PASSKEY_SIGNER_STATE_DIR"); state != "" {
		return state, nil
	}
	if state := os.Getenv("XDG_STATE_HOME"); filepath.IsAbs(state) {
		return filepath.Join(state, "passkey-signer"), nil
	}
	home, err := os.UserHomeDir()
	return filepath.Join(home, ".local", "state", "passkey-signer"), err
}
