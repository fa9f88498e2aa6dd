package passkeysigner;

import java.time.Instant;
import java.util.List;
import java.util.Optional;
import passkeysigner.v1.GetStatusResponse;

/** What an operator needs to know of a running sidecar. */
public final class SignerStatus {
  private final GetStatusResponse response;

  private SignerStatus(GetStatusResponse response) {
    this.response = response;
  }

  /** The status that a reply describes. A fake builds its status, keys included, this way. */
  public static SignerStatus of(GetStatusResponse response) {
    return new SignerStatus(response);
  }

  /** The sidecar's release. */
  public String version() {
    return response.getVersion();
  }

  /** Where the keys come from, such as "keys-file" or "generated". */
  public String keySource() {
    return response.getKeySource();
  }

  /** Every key, in list order. */
  public List<KeyInfo> keys() {
    return response.getKeysList().stream().map(KeyInfo::new).toList();
  }

  /** Equal on hosts that agree on their keys. */
  public String keysDigest() {
    return response.getKeysDigest();
  }

  /** When a staged key starts to sign or, with none staged, when rotation stages one. */
  public Optional<Instant> nextRotationTime() {
    return Timestamps.ifPresent(response.hasNextRotationTime(), response.getNextRotationTime());
  }

  /** Where used tokens are recorded: "sqlite", "redis" or "off". */
  public String replayStore() {
    return response.getReplayStore();
  }

  /** How far single use reaches: "host", "shared" or "none". */
  public String replayScope() {
    return response.getReplayScope();
  }

  /** What needs attention, for people. */
  public List<String> warnings() {
    return List.copyOf(response.getWarningsList());
  }

  /** With shared keys: when they were last read from Redis. */
  public Optional<Instant> keysReadTime() {
    return Timestamps.ifPresent(response.hasKeysReadTime(), response.getKeysReadTime());
  }

  /** With shared keys: how many entries in Redis this sidecar cannot open. */
  public int unopenedKeyEntries() {
    return response.getUnopenedKeyEntries();
  }

  /** With Redis: what starts every Redis key. It must be the same on all hosts. */
  public String redisPrefix() {
    return response.getRedisPrefix();
  }

  @Override
  public String toString() {
    return "SignerStatus[version=%s, keySource=%s, keys=%s, replayStore=%s, warnings=%s]"
        .formatted(version(), keySource(), keys(), replayStore(), warnings());
  }
}
