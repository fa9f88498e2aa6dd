package passkeysigner;

import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;

/** Where the socket is. The sidecar goes by the same rules, so the defaults meet. */
final class SocketPaths {
  // The JDK allows one byte less than the system does.
  static final int MAX_BYTES = System.getProperty("os.name").equals("Linux") ? 106 : 102;

  private SocketPaths() {}

  static Path fromEnvironment(Map<String, String> env) {
    return variable(env, "PASSKEY_SIGNER_SOCKET")
        .map(value -> Path.of(value.replaceFirst("^unix:(//)?", "")))
        .orElseGet(() -> folder(env).resolve("signer.sock"));
  }

  /** The absolute path. Without this check, one that is too long would look like an outage. */
  static Path checked(Path socket) {
    Path path = socket.toAbsolutePath();
    int length = path.toString().getBytes(StandardCharsets.UTF_8).length;
    if (length > MAX_BYTES) {
      throw new IllegalArgumentException(
          "the socket path %s is too long: %d bytes, where Java allows %d"
              .formatted(path, length, MAX_BYTES));
    }
    return path;
  }

  private static Path folder(Map<String, String> env) {
    Path home = Path.of(variable(env, "HOME").orElse(System.getProperty("user.home")));
    return xdg(env, "XDG_RUNTIME_DIR")
        .or(() -> variable(env, "PASSKEY_SIGNER_STATE_DIR").map(Path::of))
        .or(() -> xdg(env, "XDG_STATE_HOME"))
        .orElse(home.resolve(".local/state/passkey-signer"));
  }

  /** The specification ignores a relative path. */
  private static Optional<Path> xdg(Map<String, String> env, String name) {
    return variable(env, name)
        .map(base -> Path.of(base, "passkey-signer"))
        .filter(Path::isAbsolute);
  }

  private static Optional<String> variable(Map<String, String> env, String name) {
    return Optional.ofNullable(env.get(name)).filter(value -> !value.isEmpty());
  }
}
