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
	path := cmp.Or(given, choose(socketFromVariables))
	if path == "" {
		return socket{}, invalid("no socket is given and there is no home folder; set PASSKEY_SIGNER_SOCKET")
	}
	isDefault := given == "" && clean(os.Getenv("PASSKEY_SIGNER_SOCKET")) == ""
	path, err := filepath.Abs(withoutScheme(path))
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

// A reader takes a setting literally, or in its clean form.
type reader func(string) string

// socketFromVariables is empty if the path needs a home folder and there is none.
func socketFromVariables(read reader) string {
	if path := read(os.Getenv("PASSKEY_SIGNER_SOCKET")); path != "" {
		return withoutScheme(path)
	}
	if folder := cmp.Or(xdgFolder("XDG_RUNTIME_DIR", read), choose(stateFolder)); folder != "" {
		return filepath.Join(folder, socketName)
	}
	return ""
}

func stateFolder(read reader) string {
	folder := cmp.Or(read(os.Getenv("PASSKEY_SIGNER_STATE_DIR")), xdgFolder("XDG_STATE_HOME", read))
	if home, err := os.UserHomeDir(); folder == "" && err == nil {
		return filepath.Join(read(home), ".local", "state", "passkey-signer")
	}
	return folder
}

// xdgFolder ignores a relative path, as the XDG specification says to.
func xdgFolder(name string, read reader) string {
	if base := read(os.Getenv(name)); filepath.IsAbs(base) {
		return filepath.Join(base, "passkey-signer")
	}
	return ""
}

func withoutScheme(path string) string {
	return strings.TrimPrefix(strings.TrimPrefix(path, "unix://"), "unix:")
}

// choose gives the clean path, unless another file is at the literal path: that file may be in use.
func choose(locate func(reader) string) string {
	literal, cleaned := locate(func(text string) string { return text }), locate(cleanPath)
	atLiteral, err := os.Stat(literal)
	if err != nil {
		return cleaned
	}
	if atCleaned, err := os.Stat(cleaned); err == nil && os.SameFile(atLiteral, atCleaned) {
		return cleaned
	}
	return literal
}

// clean removes the whitespace, byte-order marks and pairs of quotes around the text.
func clean(text string) string {
	text = strings.Trim(text, " \t\r\n\u00a0\ufeff")
	if last := len(text) - 1; last > 0 && text[0] == text[last] && strings.ContainsAny(text[:1], "\"'`") {
		return clean(text[1:last])
	}
	return text
}

// cleanPath is like clean, and a ~ as the first folder is the home folder.
func cleanPath(text string) string {
	path := clean(text)
	if home, err := os.UserHomeDir(); err == nil && (path == "~" || strings.HasPrefix(path, "~/")) {
		return clean(home) + path[1:]
	}
	return path
}
