package passkeysigner.driver;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertThrows;

import com.google.protobuf.Timestamp;
import java.time.Duration;
import java.time.Instant;
import java.util.Base64;
import java.util.Optional;
import java.util.concurrent.CompletionException;
import org.junit.jupiter.api.Test;
import passkeysigner.InvalidArgumentException;
import passkeysigner.IssueRequest;
import passkeysigner.IssuedChallenge;
import passkeysigner.RejectedException;
import passkeysigner.Signer;
import passkeysigner.SignerStatus;
import passkeysigner.UnavailableException;
import passkeysigner.VerifiedChallenge;
import passkeysigner.VerifyRequest;
import passkeysigner.v1.GetStatusResponse;
import passkeysigner.v1.Key;

/** An app's fake, made of the public API alone. */
class FakingTest {
  private final Signer fake =
      new Signer() {
        @Override
        public IssuedChallenge issueChallenge(IssueRequest request, Duration timeout) {
          if (request.purpose().isEmpty()) {
            throw new InvalidArgumentException("no purpose", "INVALID_ARGUMENT");
          }
          Instant end = Instant.EPOCH.plus(request.ttl().orElse(Duration.ZERO));
          return IssuedChallenge.of(new byte[] {-1, -2}, request.userId(), end, "k");
        }

        @Override
        public VerifiedChallenge verifyChallenge(VerifyRequest request, Duration timeout) {
          if (!request.token().equals(request.userId())) {
            throw new RejectedException("another user's", "USER_MISMATCH");
          }
          byte[] challenge = Base64.getUrlDecoder().decode(request.challenge());
          return VerifiedChallenge.of(challenge, Instant.EPOCH, request.purpose());
        }

        @Override
        public SignerStatus getStatus(Duration timeout) {
          return SignerStatus.of(
              GetStatusResponse.newBuilder()
                  .addKeys(Key.newBuilder().setId("k"))
                  .setKeysReadTime(Timestamp.newBuilder().setSeconds(7))
                  .setUnopenedKeyEntries(2)
                  .build());
        }

        @Override
        public boolean isServing(Duration timeout) {
          throw new UnavailableException("down", "");
        }
      };

  @Test
  void resultsCanBeBuilt() {
    IssueRequest.Builder request = IssueRequest.builder().userId("alice").purpose("login");
    assertFalse(request.build().ttl().isPresent());
    IssuedChallenge issued =
        fake.issueChallengeAsync(request.ttl(Duration.ofMillis(1500)).build()).join();
    assertEquals("__4", issued.challenge());
    assertEquals(Instant.ofEpochMilli(1500), issued.expireTime());
    VerifyRequest.Builder answer = VerifyRequest.builder().userId("alice").purpose("login");
    answer.challenge(issued.challenge()).token(issued.token());
    assertArrayEquals(
        issued.challengeBytes(), fake.verifyChallenge(answer.build()).challengeBytes());
    SignerStatus status = fake.getStatusAsync().join();
    assertEquals("k", status.keys().get(0).id());
    assertEquals(Optional.of(Instant.ofEpochSecond(7)), status.keysReadTime());
    assertEquals(2, status.unopenedKeyEntries());
  }

  @Test
  void errorsCanBeThrownAndFuturesCarryThem() {
    assertThrows(UnavailableException.class, fake::isServing);
    var call = fake.verifyChallengeAsync(VerifyRequest.builder().challenge("c").token("t").build());
    Throwable failure = assertThrows(CompletionException.class, call::join).getCause();
    assertEquals("USER_MISMATCH", assertInstanceOf(RejectedException.class, failure).reason());
  }
}
