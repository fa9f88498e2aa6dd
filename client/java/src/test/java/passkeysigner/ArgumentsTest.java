package passkeysigner;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.function.Executable;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.NullSource;
import org.junit.jupiter.params.provider.ValueSource;

class ArgumentsTest {
  private static void assertInvalid(Executable building) {
    var failure = assertThrows(InvalidArgumentException.class, building);
    assertEquals("INVALID_ARGUMENT", failure.reason());
  }

  private static VerifyRequest.Builder complete() {
    return VerifyRequest.builder().challenge("c").token("t");
  }

  @ParameterizedTest(name = "{index}")
  @NullSource
  @ValueSource(strings = {"a" + (char) 0xD83D, (char) 0xDE42 + "a"})
  void nullAndLoneSurrogatesAreRefusedInEveryField(String text) {
    assertInvalid(() -> IssueRequest.builder().userId(text).build());
    assertInvalid(() -> IssueRequest.builder().purpose(text).build());
    assertInvalid(() -> complete().userId(text).build());
    assertInvalid(() -> complete().purpose(text).build());
    assertInvalid(() -> complete().challenge(text).build());
    assertInvalid(() -> complete().token(text).build());
  }

  @Test
  void verifyingNeedsTheChallengeAndTheToken() {
    assertInvalid(() -> VerifyRequest.builder().challenge("c").build());
    assertInvalid(() -> VerifyRequest.builder().token("t").build());
  }

  @Test
  void theCallRefusesWhatBreaksLimitsInBytesWithNoSidecar(@TempDir Path folder) {
    try (SignerClient client = new SignerClient(folder.resolve("none.sock"))) {
      for (var builder :
          List.of(
              complete().userId("é".repeat(513)),
              complete().purpose("é".repeat(65)),
              complete().token("é".repeat(8193)),
              complete().challenge("é".repeat(8193)))) {
        VerifyRequest request = builder.build();
        assertInvalid(() -> client.verifyChallenge(request));
        assertTrue(client.verifyChallengeAsync(request).isCompletedExceptionally());
      }
      assertInvalid(() -> client.issueChallenge(null));
      assertInvalid(() -> client.getStatus(null));
    }
  }

  @ParameterizedTest
  @NullSource
  @ValueSource(strings = {"PT0S", "PT-0.001S", "PT9223372036854775807S"})
  void impossibleLifetimesAreRefused(Duration ttl) {
    assertInvalid(() -> IssueRequest.builder().ttl(ttl).build());
  }
}
