package passkeysigner;

import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.Map;

/**
 * Where the socket is. The sidecar follows the same rules, so both have the same default.
 *
 * @param isDefault whether neither the app nor PASSKEY_SIGNER_SOCKET gave a path
 */
record SocketPath(Path path, boolean isDefault) {
  // The JDK allows one byte less than the system does.
  static final int MAX_BYTES = System.getProperty("os.name").equals("Linux") ? 106 : 102;

  static SocketPath fromEnvironment(Map<String, String> env) {
    var variables = new SocketVariables(env);
    return new SocketPath(Path.of(variables.socket()), variables.isDefault());
  }

  /** The absolute path. Without this check, a path that is too long would look like an outage. */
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
}
