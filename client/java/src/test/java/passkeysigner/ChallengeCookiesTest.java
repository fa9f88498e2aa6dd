package passkeysigner;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import com.sun.net.httpserver.Headers;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Base64;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletionException;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What a driver cannot show. The format is checked by tests/clients/test_cookies.py. */
class ChallengeCookiesTest {
  private static final IssueRequest ALICE =
      IssueRequest.builder().userId("alice").purpose("login").build();

  @TempDir Path folder;
  private Sidecar sidecar;
  private SignerClient client;
  private ChallengeCookies cookies;

  private Sidecar startSidecar() throws Exception {
    return new Sidecar(folder.resolve("s.sock"), folder.resolve("state"), Map.of());
  }

  @BeforeEach
  void start() throws Exception {
    sidecar = startSidecar();
    client = new SignerClient(folder.resolve("s.sock"), Duration.ofMinutes(2));
    cookies = new ChallengeCookies(client);
  }

  @AfterEach
  void stop() {
    client.close();
    sidecar.close();
  }

  private static List<String> headers(BegunCeremony begun) {
    return Arrays.asList(null, begun.setCookies().get(0).split(";")[0]);
  }

  private static String clientData(BegunCeremony begun) {
    Base64.Encoder base64 = Base64.getUrlEncoder();
    String json = "{\"challenge\":\"" + base64.encodeToString(begun.challengeBytes()) + "\"}";
    return base64.encodeToString(json.getBytes(UTF_8));
  }

  @Test
  void theBlockingCallsAreSecureByDefaultAndPrintNoSecret() {
    BegunCeremony begun = cookies.begin(null, ALICE);
    assertTrue(begun.setCookies().get(0).matches("__Host-passkey-.*; Secure"));
    assertEquals("BegunCeremony[timeout=" + begun.timeout() + "]", begun.toString());
    FinishedCeremony done = cookies.finish(headers(begun), clientData(begun), "login");
    assertArrayEquals(begun.challengeBytes(), done.challengeBytes());
    assertEquals("FinishedCeremony[userId=alice]", done.toString());
  }

  @Test
  void onlyTheExpectedUserFinishes() {
    BegunCeremony begun = cookies.begin(null, ALICE);
    List<String> headers = headers(begun);
    String answer = clientData(begun);
    for (String nobody : Arrays.asList(null, "")) {
      assertThrows(
          InvalidArgumentException.class,
          () -> cookies.finishForUser(headers, answer, "login", nobody));
    }
    RejectedException refused =
        assertThrows(
            RejectedException.class, () -> cookies.finishForUser(headers, answer, "login", "bob"));
    assertEquals("USER_MISMATCH", refused.reason());
    assertEquals("alice", cookies.finishForUser(headers, answer, "login", "alice").userId());
  }

  @Test
  void setCookiesOnAddsEveryCookieBetweenTheAppsOwn() {
    String old = headers(cookies.begin(null, ALICE)).get(1);
    BegunCeremony begun = cookies.begin(Collections.nCopies(20, old), ALICE);
    assertTrue(begun.setCookies().size() > 2);
    Headers response = new Headers();
    response.add("Set-Cookie", "before=1");
    begun.setCookiesOn(response::add);
    response.add("Set-Cookie", "after=1");

    List<String> expected = new ArrayList<>(List.of("before=1", "after=1"));
    expected.addAll(1, begun.setCookies());
    assertEquals(expected, response.get("Set-Cookie"));
    assertThrows(InvalidArgumentException.class, () -> begun.setCookiesOn(null));
  }

  @Test
  void futuresCarryTheHelpersOwnFailures() {
    var missing = cookies.finishAsync(null, clientData(cookies.begin(null, ALICE)), "login");
    Throwable failure = assertThrows(CompletionException.class, missing::join).getCause();
    assertEquals("NO_TOKEN", assertInstanceOf(RejectedException.class, failure).reason());
    var unreadable = cookies.finishAsync(null, null, "login");
    failure = assertThrows(CompletionException.class, unreadable::join).getCause();
    assertInstanceOf(InvalidArgumentException.class, failure);
    var tooLarge = cookies.beginAsync(List.of("x".repeat(65_537)), ALICE);
    failure = assertThrows(CompletionException.class, tooLarge::join).getCause();
    assertInstanceOf(InvalidArgumentException.class, failure);
  }

  @Test
  void cancellingFinishUsesNothingUp() throws Exception {
    BegunCeremony begun = cookies.beginAsync(null, ALICE).join();
    sidecar.close();
    cookies.finishAsync(headers(begun), clientData(begun), "login").cancel(false);
    sidecar = startSidecar();
    client.isServing();
    Thread.sleep(1000); // Twice the longest pause, after which a live call would have been sent.
    assertEquals("alice", cookies.finish(headers(begun), clientData(begun), "login").userId());
  }

  @Test
  void theTimeoutFitsInBrowserTimers() {
    var issued = IssuedChallenge.of(new byte[32], "t", Instant.parse("2999-01-01T00:00:00Z"), "k");
    BegunCeremony begun = new CookieJar(null, true).add(issued, Instant.EPOCH);
    assertEquals(Integer.MAX_VALUE, begun.timeout().toMillis());
  }
}
