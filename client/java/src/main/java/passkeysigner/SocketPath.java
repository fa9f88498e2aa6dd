package passkeysigner;

import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;

/**
 * Where the socket is. The sidecar follows the same rules, so both have the same default.
 *
 * @param isDefault whether neither the app nor PASSKEY_SIGNER_SOCKET gave a path
 */
record SocketPath(Path path, boolean isDefault) {
  // The JDK allows one byte less than the system does.
  static final int MAX_BYTES = System.getProperty("os.name").equals("Linux") ? 106 : 102;

  static SocketPath fromEnvironment(Map<String, String> env) {
    return variable(env, "PASSKEY_SIGNER_SOCKET")
        .map(value -> new SocketPath(Path.of(value.replaceFirst("^unix:(//)?", "")), false))
        .orElseGet(() -> new SocketPath(folder(env).resolve("signer.sock"), true));
  }

  /** The absolute path. Without this check, one that is too long would look like an outage. */
  SocketPath checked() {
    Path absolute = path.toAbsolutePath();
    int length = absolute.toString().getBytes(StandardCharsets.UTF_8).length;
    if (length > MAX_BYTES) {
      throw new IllegalArgumentException(
          "the socket path %s is too long: %d bytes, where Java allows %d"
              .formatted(absolute, length, MAX_BYTES));
    }
    return new SocketPath(absolute, isDefault);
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
