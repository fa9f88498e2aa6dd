package example;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.webauthn4j.data.AuthenticationData;
import com.webauthn4j.util.Base64UrlUtil;
import com.webauthn4j.util.MessageDigestUtil;
import example.Accounts.Passkey;
import example.Accounts.User;
import java.security.SecureRandom;
import java.time.Duration;
import java.util.HexFormat;
import java.util.List;
import passkeysigner.BegunCeremony;
import passkeysigner.ChallengeCookies;
import passkeysigner.FinishedCeremony;
import passkeysigner.IssueRequest;

/** Registers, adds a passkey and signs in. Nothing is stored between begin and finish. */
record Passkeys(ChallengeCookies cookies, RelyingParty party, Accounts accounts) {
  // WebAuthn recommends 5 to 10 minutes. A user with a phone and a QR code can need that long.
  private static final Duration CHALLENGE_TTL = Duration.ofMinutes(10);
  private static final SecureRandom RANDOM = new SecureRandom();

  static String randomId() {
    byte[] id = new byte[32];
    RANDOM.nextBytes(id);
    return Base64UrlUtil.encodeToString(id);
  }

  Object beginRegistration(Request in) {
    User user = new User(randomId(), in.name());
    checkNameIsFree(user.name());
    BegunCeremony begun = begin(in, user.handle(), registering(user.name()));
    return party.creationOptions(begun, user, List.of());
  }

  User finishRegistration(Request in) {
    FinishedCeremony done = finish(in, registering(in.name()));
    User user = new User(done.userId(), in.name());
    Passkey passkey = party.checkRegistration(in.credential(), done, user);
    synchronized (this) {
      checkNameIsFree(user.name()); // Two people can begin with the same name.
      add(passkey);
      accounts.putUser(user);
    }
    return user;
  }

  Object beginAdding(Request in, User user) {
    // The page says which user it shows, because another tab may have signed in as someone else.
    if (in.namesSomeoneOtherThan(user.name())) {
      throw new Refusal(409, "USER_CHANGED");
    }
    return party.creationOptions(begin(in, user.handle(), "add"), user, accounts.passkeysOf(user));
  }

  User finishAdding(Request in, User user) {
    // Someone else may have signed in since the ceremony began, so the token must be this user's.
    FinishedCeremony done =
        cookies.finishForUser(in.cookieHeaders(), in.clientDataJson(), "add", user.handle());
    add(party.checkRegistration(in.credential(), done, user));
    return user;
  }

  Object beginLogin(Request in) {
    if (!in.hasName()) { // The browser then offers every passkey that it has for the site.
      return party.requestOptions(begin(in, "", "login"), List.of());
    }
    User user = accounts.userNamed(in.name());
    if (user == null) {
      throw new Refusal(401, "UNKNOWN_USER");
    }
    return party.requestOptions(begin(in, user.handle(), "login"), accounts.passkeysOf(user));
  }

  User finishLogin(Request in) {
    FinishedCeremony done = finish(in, "login");
    AuthenticationData answer = party.parseLogin(in.credential());
    synchronized (this) { // Two logins must not both pass the same signature counter.
      Passkey passkey = accounts.passkey(answer.getCredentialId());
      User owner = passkey == null ? null : accounts.user(passkey.ownerHandle());
      party.checkLogin(answer, done, passkey, owner);
      accounts.putPasskey(passkey); // Checking updated its counter.
      return owner;
    }
  }

  private void checkNameIsFree(String name) {
    if (accounts.userNamed(name) != null) {
      throw new Refusal(409, "NAME_TAKEN");
    }
  }

  private synchronized void add(Passkey passkey) {
    if (accounts.passkey(passkey.id()) != null) { // The sender may choose a victim's id.
      throw new Refusal(409, "PASSKEY_TAKEN");
    }
    accounts.putPasskey(passkey);
  }

  /** With this purpose, a token cannot finish under another name. A hash keeps it short enough. */
  private static String registering(String name) {
    byte[] hash = MessageDigestUtil.createSHA256().digest(name.getBytes(UTF_8));
    return "register " + HexFormat.of().formatHex(hash);
  }

  private BegunCeremony begin(Request in, String handle, String purpose) {
    IssueRequest request =
        IssueRequest.builder().userId(handle).purpose(purpose).ttl(CHALLENGE_TTL).build();
    BegunCeremony begun = cookies.begin(in.cookieHeaders(), request);
    begun.setCookiesOn(in.addHeader());
    return begun;
  }

  private FinishedCeremony finish(Request in, String purpose) {
    return cookies.finish(in.cookieHeaders(), in.clientDataJson(), purpose);
  }
}
