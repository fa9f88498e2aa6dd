package passkeysigner;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.regex.Pattern;

/**
 * Finds the socket in the environment. Each {@code read} argument takes a setting literally, or in
 * its clean form.
 */
record SocketVariables(Map<String, String> env) {
  private static final String SOCKET = "PASSKEY_SIGNER_SOCKET";
  private static final Pattern BLANKS =
      Pattern.compile("\\A[ \\t\\r\\n\\xa0\\ufeff]+|[ \\t\\r\\n\\xa0\\ufeff]+\\z");
  private static final Pattern QUOTED = Pattern.compile("([\"'`]).*\\1", Pattern.DOTALL);

  String socket() {
    return choose(this::locateSocket);
  }

  boolean isDefault() {
    return variable(SOCKET, SocketVariables::clean).isEmpty();
  }

  private String locateSocket(UnaryOperator<String> read) {
    String folder = xdgFolder("XDG_RUNTIME_DIR", read).orElseGet(() -> choose(this::stateFolder));
    return variable(SOCKET, read)
        .map(path -> path.replaceFirst("^unix:(//)?", ""))
        .orElse(folder + "/signer.sock");
  }

  private String stateFolder(UnaryOperator<String> read) {
    return variable("PASSKEY_SIGNER_STATE_DIR", read)
        .or(() -> xdgFolder("XDG_STATE_HOME", read))
        .orElse(home(read) + "/.local/state/passkey-signer");
  }

  /** The XDG specification ignores a relative path. */
  private Optional<String> xdgFolder(String name, UnaryOperator<String> read) {
    return variable(name, read)
        .filter(base -> new File(base).isAbsolute())
        .map(base -> base + "/passkey-signer");
  }

  private String home(UnaryOperator<String> read) {
    return variable("HOME", read).orElse(System.getProperty("user.home"));
  }

  private Optional<String> variable(String name, UnaryOperator<String> read) {
    return Optional.ofNullable(env.get(name)).map(read).filter(value -> !value.isEmpty());
  }

  /** The clean path, unless another file is at the literal path: that file may be in use. */
  private String choose(Function<UnaryOperator<String>, String> locate) {
    String literal = locate.apply(UnaryOperator.identity());
    String cleaned = locate.apply(this::cleanPath);
    // Unlike Path, File takes a name that the system's locale cannot encode.
    if (literal.equals(cleaned) || !new File(literal).exists()) {
      return cleaned;
    }
    try {
      return Files.isSameFile(Path.of(literal), Path.of(cleaned)) ? cleaned : literal;
    } catch (IOException cleanedIsMissing) {
      return literal;
    }
  }

  /** Like {@link #clean}, and a ~ as the first folder is the home folder. */
  private String cleanPath(String text) {
    String path = clean(text);
    boolean inHome = path.equals("~") || path.startsWith("~/");
    return inHome ? home(SocketVariables::clean) + path.substring(1) : path;
  }

  /** Removes the whitespace, byte-order marks and pairs of quotes around the text. */
  private static String clean(String text) {
    String trimmed = BLANKS.matcher(text).replaceAll("");
    boolean quoted = QUOTED.matcher(trimmed).matches();
    return quoted ? clean(trimmed.substring(1, trimmed.length() - 1)) : trimmed;
  }
}
