package passkeysigner;

import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;

/** A real sidecar, from the {@code passkey-signer} on the PATH. A client waits for it to start. */
final class Sidecar implements AutoCloseable {
  private final Process process;

  Sidecar(Path socket, Path stateDir, Map<String, String> variables) throws IOException {
    ProcessBuilder command =
        new ProcessBuilder(
            "passkey-signer", "serve", "--socket=" + socket, "--state-dir=" + stateDir);
    command.environment().keySet().removeIf(name -> name.startsWith("PASSKEY_"));
    command.environment().putAll(variables);
    process =
        command
            .redirectOutput(ProcessBuilder.Redirect.DISCARD)
            .redirectError(ProcessBuilder.Redirect.INHERIT)
            .start();
  }

  /** Sends a signal by name, such as STOP or CONT. */
  void signal(String name) throws IOException, InterruptedException {
    if (new ProcessBuilder("sh", "-c", "kill -" + name + " " + process.pid()).start().waitFor()
        != 0) {
      throw new IOException("the sidecar is gone");
    }
  }

  @Override
  public void close() {
    process.destroyForcibly().onExit().join();
  }
}
