package passkeysigner;

import com.google.protobuf.Timestamp;
import java.time.Instant;
import java.util.Optional;

/** Reads and writes protobuf's times. */
final class Timestamps {
  private Timestamps() {}

  static Instant instant(Timestamp time) {
    return Instant.ofEpochSecond(time.getSeconds(), time.getNanos());
  }

  static Timestamp timestamp(Instant time) {
    return Timestamp.newBuilder()
        .setSeconds(time.getEpochSecond())
        .setNanos(time.getNano())
        .build();
  }

  static Optional<Instant> ifPresent(boolean present, Timestamp time) {
    return present ? Optional.of(instant(time)) : Optional.empty();
  }
}
