package example;

import example.Accounts.User;
import java.time.Duration;
import java.time.Instant;
import java.util.Map;
import passkeysigner.IssueRequest;
import passkeysigner.IssuedChallenge;
import passkeysigner.SignerClient;
import passkeysigner.VerifyRequest;

/** Registering, adding a passkey and signing in. Nothing is kept between begin and finish. */
final class Passkeys {
  /** A challenge in base64url, and the milliseconds that the browser has to answer it. */
  private record Begun(String challenge, long timeout) {}

  /** What the sidecar has vouched for. */
  private record Vouched(String handle, byte[] challenge) {}

  private final SignerClient signer;
  private final Accounts accounts;
  private final RelyingParty party;

  Passkeys(SignerClient signer, Accounts accounts, String origin) {
    this.signer = signer;
    this.accounts = accounts;
    this.party = new RelyingParty(accounts, origin);
  }

  Object beginRegistration(Request in) {
    User user = new User(Accounts.randomId(), in.name());
    if (accounts.user(user.name()) != null) {
      throw new Refusal(409, "NAME_TAKEN");
    }
    // With the name in the purpose, the token cannot finish under another.
    Begun begun = issue(in, user.handle(), "register " + user.name());
    return party.creationOptions(user, begun.challenge(), begun.timeout());
  }

  Object finishRegistration(Request in) {
    Vouched vouched = useToken(in, "register " + in.name());
    User user = new User(vouched.handle(), in.name());
    accounts.addUser(party.checkRegistration(in.credential(), vouched.challenge(), user));
    return signIn(in, user);
  }

  Object beginAdding(Request in) {
    User user = accounts.signedIn(in.cookies().session());
    Begun begun = issue(in, user.handle(), "add");
    return party.creationOptions(user, begun.challenge(), begun.timeout());
  }

  Object finishAdding(Request in) {
    User user = accounts.signedIn(in.cookies().session());
    Vouched vouched = useToken(in, "add");
    if (!vouched.handle().equals(user.handle())) {
      throw new Refusal(401, "USER_MISMATCH");
    }
    accounts.addPasskey(party.checkRegistration(in.credential(), vouched.challenge(), user));
    return Map.of("user", user.name());
  }

  Object beginLogin(Request in) {
    User user = in.hasName() ? accounts.user(in.name()) : null;
    if (in.hasName() && user == null) {
      throw new Refusal(401, "UNKNOWN_USER");
    }
    Begun begun = issue(in, user == null ? "" : user.handle(), "login");
    return party.requestOptions(user, begun.challenge(), begun.timeout());
  }

  Object finishLogin(Request in) {
    Vouched vouched = useToken(in, "login");
    return signIn(in, party.checkLogin(in.credential(), vouched.challenge(), vouched.handle()));
  }

  Object logOut(Request in) {
    accounts.closeSession(in.cookies().session());
    in.cookies().keepSession("", 0);
    return Map.of();
  }

  Object whoami(Request in) {
    return Map.of("user", accounts.signedIn(in.cookies().session()).name());
  }

  private Object signIn(Request in, User user) {
    accounts.closeSession(in.cookies().session());
    in.cookies().keepSession(accounts.openSession(user), accounts.sessionSeconds);
    return Map.of("user", user.name());
  }

  private Begun issue(Request in, String handle, String purpose) {
    IssuedChallenge issued =
        signer.issueChallenge(IssueRequest.builder().userId(handle).purpose(purpose).build());
    long timeout = Math.max(1, Duration.between(Instant.now(), issued.expireTime()).toMillis());
    in.cookies().keepToken(issued.challenge(), new Cookies.Kept(handle, issued.token()), timeout);
    // The text goes into JSON as it is. A library's Challenge type takes challengeBytes() instead.
    return new Begun(issued.challenge(), timeout);
  }

  private Vouched useToken(Request in, String purpose) {
    String challenge = in.challenge();
    Cookies.Kept kept = in.cookies().token(challenge);
    VerifyRequest request =
        VerifyRequest.builder()
            .userId(kept.handle())
            .purpose(purpose)
            .challenge(challenge)
            .token(kept.token())
            .build();
    return new Vouched(kept.handle(), signer.verifyChallenge(request).challengeBytes());
  }
}
