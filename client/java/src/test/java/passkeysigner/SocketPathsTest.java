package passkeysigner;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SocketPathsTest {
  @ParameterizedTest
  @CsvSource({
    "/a.sock,        /run, /dir, /state, /a.sock",
    "unix:/a.sock,   /run, /dir, /state, /a.sock",
    "unix:///a.sock, /run, /dir, /state, /a.sock",
    "'',             /run, /dir, /state, /run/passkey-signer/signer.sock",
    "'',             run,  /dir, /state, /dir/signer.sock",
    "'',             '',   '',   /state, /state/passkey-signer/signer.sock",
    "'',             '',   '',   state,  /home/.local/state/passkey-signer/signer.sock"
  })
  void theFirstUsableVariableWins(
      String socket, String runtimeDir, String stateDir, String stateHome, Path expected) {
    Map<String, String> env =
        Map.of(
            "PASSKEY_SIGNER_SOCKET", socket,
            "XDG_RUNTIME_DIR", runtimeDir,
            "PASSKEY_SIGNER_STATE_DIR", stateDir,
            "XDG_STATE_HOME", stateHome,
            "HOME", "/home");
    assertEquals(expected, SocketPaths.fromEnvironment(env));
  }

  @Test
  void anOverlongPathIsExplained() {
    Path path = Path.of("/" + "s".repeat(SocketPaths.MAX_BYTES));
    var failure = assertThrows(IllegalArgumentException.class, () -> SocketPaths.checked(path));
    assertTrue(failure.getMessage().contains("too long"));
  }
}
