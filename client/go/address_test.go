package passkeysigner

import (
	"errors"
	"strings"
	"testing"
)

func TestEachSourceOfTheSocketOutranksTheOneBefore(t *testing.T) {
	for _, name := range []string{
		"PASSKEY_SIGNER_SOCKET", "PASSKEY_SIGNER_STATE_DIR", "XDG_RUNTIME_DIR", "XDG_STATE_HOME",
	} {
		t.Setenv(name, "")
	}
	for _, step := range []struct{ name, value, want string }{
		{"HOME", "/h", "/h/.local/state/passkey-signer/signer.sock"},
		{"XDG_RUNTIME_DIR", "relative", "/h/.local/state/passkey-signer/signer.sock"},
		{"XDG_STATE_HOME", "/x", "/x/passkey-signer/signer.sock"},
		{"PASSKEY_SIGNER_STATE_DIR", "/s", "/s/signer.sock"},
		{"XDG_RUNTIME_DIR", "/r", "/r/passkey-signer/signer.sock"},
		{"PASSKEY_SIGNER_SOCKET", "unix:///e.sock", "/e.sock"},
	} {
		t.Setenv(step.name, step.value)
		if got, err := resolveSocket(""); got.path != step.want {
			t.Errorf("with %s: got %q, %v; want %q", step.name, got.path, err, step.want)
		}
	}
	if got, err := resolveSocket("unix:/given.sock"); got.path != "/given.sock" {
		t.Errorf("got %q, %v", got.path, err)
	}
}

func TestAPathThatIsTooLongIsExplained(t *testing.T) {
	_, err := New(Options{Socket: "/" + strings.Repeat("x", maxPathBytes)})
	if !errors.As(err, new(*InvalidArgumentError)) || !strings.Contains(err.Error(), "too long") {
		t.Errorf("got %v", err)
	}
}
