package passkeysigner;

import com.google.protobuf.Timestamp;
import java.time.Instant;
import java.util.Optional;

/** Reads protobuf's times. */
final class Timestamps {
  private Timestamps() {}

  static Instant instant(Timestamp time) {
    return Instant.ofEpochSecond(time.getSeconds(), time.getNanos());
  }

  static Optional<Instant> ifPresent(boolean present, Timestamp time) {
    return present ? Optional.of(instant(time)) : Optional.empty();
  }
}
