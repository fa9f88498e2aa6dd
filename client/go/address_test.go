package passkeysigner

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// What follows each variable's value in the socket's path.
var endings = map[string]string{
	"PASSKEY_SIGNER_SOCKET":    "",
	"XDG_RUNTIME_DIR":          "/passkey-signer/signer.sock",
	"PASSKEY_SIGNER_STATE_DIR": "/signer.sock",
	"XDG_STATE_HOME":           "/passkey-signer/signer.sock",
}

func setOnly(t *testing.T, name, value string) {
	for other := range endings {
		t.Setenv(other, "")
	}
	t.Setenv("HOME", "/h")
	t.Setenv(name, value)
}

func expectSocket(t *testing.T, name, value string, want socket) {
	t.Helper()
	setOnly(t, name, value)
	if got, err := resolveSocket(""); got != want {
		t.Errorf("with %s=%q: got %#v, %v; want %#v", name, value, got, err, want)
	}
}

func TestEveryVariableIsReadInItsCleanForm(t *testing.T) {
	unset := socket{"/h/.local/state/passkey-signer/signer.sock", true}
	for _, form := range []string{`"%s"`, "'%s'", "%s\n", "%s\r", " %s ", "\ufeff%s", " \"'%s'\"\r\n"} {
		expectSocket(t, "HOME", fmt.Sprintf(form, "/h"), unset)
		for name, ending := range endings {
			want := socket{"/h/x" + ending, ending != ""}
			expectSocket(t, name, fmt.Sprintf(form, "/h/x"), want)
			expectSocket(t, name, fmt.Sprintf(form, "~/x"), want)
			expectSocket(t, name, fmt.Sprintf(form, ""), unset)
		}
	}
}

func TestWhatExistsUnderTheLiteralNameIsUsedUnlessItLinksToTheCleanName(t *testing.T) {
	folder, err := os.MkdirTemp("/tmp", "pks-") // t.TempDir is too long for a socket.
	if err != nil {
		t.Fatal(err)
	}
	defer os.RemoveAll(folder)
	cleaned := filepath.Join(folder, "x")
	literal := cleaned + "\n"
	if err := errors.Join(os.Mkdir(literal, 0o700), os.Mkdir(cleaned, 0o700)); err != nil {
		t.Fatal(err)
	}
	expectSocket(t, "PASSKEY_SIGNER_STATE_DIR", literal, socket{literal + "/signer.sock", true})
	expectSocket(t, "PASSKEY_SIGNER_SOCKET", literal, socket{literal, false})
	if err := errors.Join(os.Remove(literal), os.Symlink(cleaned, literal)); err != nil {
		t.Fatal(err)
	}
	expectSocket(t, "PASSKEY_SIGNER_SOCKET", literal, socket{cleaned, false})
}

func TestEachSourceOfTheSocketOutranksTheOneBefore(t *testing.T) {
	setOnly(t, "HOME", "/h")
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
