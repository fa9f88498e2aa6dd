package passkeysigner;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;

import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.function.Executable;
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
  void theSizeLimitCountsBytes() {
    String text = "é".repeat(2 * 1024 * 1024);
    assertInvalid(() -> IssueRequest.builder().userId(text).build());
    assertInvalid(() -> complete().token(text).build());
  }

  @ParameterizedTest
  @NullSource
  @ValueSource(strings = {"PT0S", "PT-0.001S", "PT9223372036854775807S"})
  void impossibleLifetimesAreRefused(Duration ttl) {
    assertInvalid(() -> IssueRequest.builder().ttl(ttl).build());
  }
}
