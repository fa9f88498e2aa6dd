package passkeysigner;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SocketPathTest {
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
    assertEquals(new SocketPath(expected, socket.isEmpty()), SocketPath.fromEnvironment(env));
  }

  @Test
  void anOverlongPathIsExplained() {
    var socket = new SocketPath(Path.of("/" + "s".repeat(SocketPath.MAX_BYTES)), false);
    var failure = assertThrows(IllegalArgumentException.class, socket::checked);
    assertTrue(failure.getMessage().contains("too long"));
  }
}
