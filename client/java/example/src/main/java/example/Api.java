package example;

import com.fasterxml.jackson.annotation.JsonInclude;
import com.webauthn4j.converter.util.ObjectConverter;
import example.Accounts.Session;
import example.Accounts.User;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import java.util.function.Function;
import java.util.regex.Pattern;
import passkeysigner.ChallengeCookies;
import passkeysigner.InvalidArgumentException;
import passkeysigner.RejectedException;
import passkeysigner.Signer;
import passkeysigner.UnavailableException;
import tools.jackson.databind.json.JsonMapper;

/** Routes each POST, keeps the session, and gives each failure its status. */
final class Api {
  record Response(int status, byte[] json) {}

  // webauthn4j's mapper writes bytes in base64url. A browser also wants null options left out.
  private static final JsonMapper JSON =
      new ObjectConverter()
          .getJsonMapper()
          .rebuild()
          .changeDefaultPropertyInclusion(
              inclusion -> inclusion.withValueInclusion(JsonInclude.Include.NON_NULL))
          .build();

  final Origins origins;
  private final Passkeys passkeys;
  private final Accounts accounts;
  private final int sessionSeconds;
  private final String sessionCookie;

  Api(Signer signer, Accounts accounts, Origins origins, int sessionSeconds) {
    this.accounts = accounts;
    this.sessionSeconds = sessionSeconds;
    this.origins = origins;
    // A subdomain cannot set a cookie with this prefix.
    sessionCookie = (origins.secure() ? "__Host-" : "") + "passkey-session";
    var cookies = new ChallengeCookies(signer, origins.secure());
    passkeys = new Passkeys(cookies, new RelyingParty(origins), accounts);
  }

  /**
   * {@code headers} gives the values of a request header by its name, or null. {@code addHeader}
   * adds a header to the response, as a servlet's {@code response::addHeader} does.
   */
  Response handle(
      String path,
      Function<String, List<String>> headers,
      byte[] body,
      BiConsumer<String, String> addHeader) {
    try {
      Request in = Request.read(headers, body, addHeader, origins.own());
      return new Response(200, JSON.writeValueAsBytes(route(path, in)));
    } catch (Refusal e) {
      return failure(e.status, e.getMessage());
    } catch (RejectedException e) {
      return failure(401, e.reason());
    } catch (InvalidArgumentException e) {
      return failure(400, "BAD_REQUEST");
    } catch (UnavailableException e) { // An outage is not the user's fault, and it lets nobody in.
      System.err.println(e.getMessage());
      return failure(503, "UNAVAILABLE");
    }
  }

  static Response failure(int status, String reason) {
    return new Response(status, JSON.writeValueAsBytes(Map.of("reason", reason)));
  }

  private Object route(String path, Request in) {
    return switch (path) {
      case "/register/begin" -> passkeys.beginRegistration(in);
      case "/register/finish" -> signIn(in, passkeys.finishRegistration(in));
      case "/add/begin" -> passkeys.beginAdding(in, signedIn(in));
      case "/add/finish" -> Map.of("user", passkeys.finishAdding(in, signedIn(in)).name());
      case "/login/begin" -> passkeys.beginLogin(in);
      case "/login/finish" -> signIn(in, passkeys.finishLogin(in));
      case "/whoami" -> Map.of("user", signedIn(in).name());
      case "/logout" -> {
        replaceSession(in, "", 0);
        yield Map.of();
      }
      default -> throw new Refusal(404, "NOT_FOUND");
    };
  }

  private Object signIn(Request in, User user) {
    String id = Passkeys.randomId(); // Always new, because an attacker may have planted the old id.
    accounts.putSession(id, new Session(user.handle(), Instant.now().plusSeconds(sessionSeconds)));
    replaceSession(in, id, sessionSeconds);
    return Map.of("user", user.name());
  }

  private User signedIn(Request in) {
    Session session = accounts.session(sessionId(in));
    User user = session == null ? null : accounts.user(session.handle());
    if (user == null || Instant.now().isAfter(session.end())) {
      throw new Refusal(401, "SIGNED_OUT");
    }
    return user;
  }

  private void replaceSession(Request in, String id, int seconds) {
    accounts.deleteSession(sessionId(in));
    String secure = origins.secure() ? "; Secure" : "";
    String attributes = "; Path=/; HttpOnly; SameSite=Strict" + secure;
    String cookie = sessionCookie + "=" + id + "; Max-Age=" + seconds + attributes;
    in.addHeader().accept("Set-Cookie", cookie);
  }

  /** Reads the header strictly, so that a subdomain cannot imitate "__Host-". */
  private String sessionId(Request in) {
    var cookie = Pattern.compile(";[ \t]*" + sessionCookie + "=([\\w-]+)");
    var found = cookie.matcher(";" + String.join(";", in.cookieHeaders()));
    return found.find() ? found.group(1) : "";
  }
}
