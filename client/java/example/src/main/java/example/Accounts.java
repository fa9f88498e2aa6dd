package example;

import com.webauthn4j.credential.CredentialRecord;
import com.webauthn4j.util.Base64UrlUtil;
import java.security.SecureRandom;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Stands in for your database and your framework's sessions. */
final class Accounts {
  /** The handle is random and permanent, in base64url. Passkeys and tokens know a user by it. */
  record User(String handle, String name) {}

  record Passkey(User owner, CredentialRecord credential) {
    byte[] id() {
      return credential.getAttestedCredentialData().getCredentialId();
    }
  }

  private record Session(User user, Instant end) {}

  private static final SecureRandom RANDOM = new SecureRandom();

  final int sessionSeconds;
  // By name: in a database, a unique index.
  private final Map<String, User> users = new HashMap<>();
  // By id, which is unique among all users.
  private final Map<String, Passkey> passkeys = new HashMap<>();
  private final Map<String, Session> sessions = new HashMap<>();

  Accounts(int sessionSeconds) {
    this.sessionSeconds = sessionSeconds;
  }

  static String randomId() {
    byte[] id = new byte[32];
    RANDOM.nextBytes(id);
    return Base64UrlUtil.encodeToString(id);
  }

  synchronized User user(String name) {
    return users.get(name);
  }

  synchronized Passkey passkey(byte[] id) {
    return passkeys.get(Base64UrlUtil.encodeToString(id));
  }

  synchronized List<Passkey> passkeysOf(User user) {
    return passkeys.values().stream().filter(passkey -> passkey.owner().equals(user)).toList();
  }

  synchronized void addUser(Passkey first) {
    if (users.containsKey(first.owner().name())) { // Two people can begin with the same name.
      throw new Refusal(409, "NAME_TAKEN");
    }
    addPasskey(first);
    users.put(first.owner().name(), first.owner());
  }

  synchronized void addPasskey(Passkey passkey) {
    // The sender chooses the id, and may choose a victim's.
    if (passkeys.putIfAbsent(Base64UrlUtil.encodeToString(passkey.id()), passkey) != null) {
      throw new Refusal(409, "PASSKEY_TAKEN");
    }
  }

  synchronized String openSession(User user) {
    String id = randomId();
    sessions.put(id, new Session(user, Instant.now().plusSeconds(sessionSeconds)));
    return id;
  }

  synchronized void closeSession(String id) {
    sessions.remove(id);
  }

  synchronized User signedIn(String id) {
    Session session = sessions.get(id);
    if (session == null || Instant.now().isAfter(session.end())) {
      throw new Refusal(401, "SIGNED_OUT");
    }
    return session.user();
  }
}
