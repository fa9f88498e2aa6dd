package passkeysigner;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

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

  @ParameterizedTest
  @ValueSource(strings = {"\"%s\"", "'%s'", "%s\n", "%s\r", " %s ", "\ufeff%s", " \"'%s'\"\r\n"})
  void everyVariableIsReadInItsCleanForm(String form) {
    Map<String, String> endings =
        Map.of(
            "PASSKEY_SIGNER_SOCKET", "",
            "XDG_RUNTIME_DIR", "/passkey-signer/signer.sock",
            "PASSKEY_SIGNER_STATE_DIR", "/signer.sock",
            "XDG_STATE_HOME", "/passkey-signer/signer.sock");
    var unset = new SocketPath(Path.of("/h/.local/state/passkey-signer/signer.sock"), true);
    assertEquals(unset, SocketPath.fromEnvironment(Map.of("HOME", form.formatted("/h"))));
    endings.forEach(
        (name, ending) -> {
          for (String value : List.of("/h/x", "~/x")) {
            var env = Map.of("HOME", "/h", name, form.formatted(value));
            assertEquals(Path.of("/h/x" + ending), SocketPath.fromEnvironment(env).path());
          }
          var empty = Map.of("HOME", "/h", name, form.formatted(""));
          assertEquals(unset, SocketPath.fromEnvironment(empty));
        });
  }

  @Test
  void whatExistsUnderTheLiteralNameIsUsedUnlessItLinksToTheCleanName(@TempDir Path folder)
      throws IOException {
    Path clean = folder.resolve("x");
    Path literal = Files.createDirectory(folder.resolve("x\n"));
    var socket = Map.of("PASSKEY_SIGNER_SOCKET", literal.toString());
    var state = Map.of("PASSKEY_SIGNER_STATE_DIR", literal.toString());
    assertEquals(literal.resolve("signer.sock"), SocketPath.fromEnvironment(state).path());
    Files.createFile(clean);
    assertEquals(literal, SocketPath.fromEnvironment(socket).path());
    Files.delete(literal);
    Files.createSymbolicLink(literal, clean);
    assertEquals(clean, SocketPath.fromEnvironment(socket).path());
  }

  @Test
  void anOverlongPathIsExplained() {
    var socket = new SocketPath(Path.of("/" + "s".repeat(SocketPath.MAX_BYTES)), false);
    var failure = assertThrows(IllegalArgumentException.class, socket::checked);
    assertTrue(failure.getMessage().contains("too long"));
  }
}
