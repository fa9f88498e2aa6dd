package example;

import static com.webauthn4j.data.PublicKeyCredentialType.PUBLIC_KEY;

import com.webauthn4j.WebAuthnManager;
import com.webauthn4j.credential.CredentialRecordImpl;
import com.webauthn4j.data.AuthenticationData;
import com.webauthn4j.data.AuthenticationParameters;
import com.webauthn4j.data.PublicKeyCredentialDescriptor;
import com.webauthn4j.data.PublicKeyCredentialParameters;
import com.webauthn4j.data.RegistrationData;
import com.webauthn4j.data.RegistrationParameters;
import com.webauthn4j.data.attestation.statement.COSEAlgorithmIdentifier;
import com.webauthn4j.data.client.Origin;
import com.webauthn4j.data.client.challenge.DefaultChallenge;
import com.webauthn4j.server.ServerProperty;
import com.webauthn4j.util.Base64UrlUtil;
import example.Accounts.Passkey;
import example.Accounts.User;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** WebAuthn's half, on webauthn4j: the options for a challenge, and the checks of an answer. */
final class RelyingParty {
  private static final List<PublicKeyCredentialParameters> ALGORITHMS =
      List.of(
          new PublicKeyCredentialParameters(PUBLIC_KEY, COSEAlgorithmIdentifier.ES256),
          new PublicKeyCredentialParameters(PUBLIC_KEY, COSEAlgorithmIdentifier.RS256));
  private static final boolean VERIFY_USER = true; // The passkey is the only factor.

  // "Non-strict" skips only attestation, which a site that takes any authenticator does not need.
  private final WebAuthnManager webAuthn = WebAuthnManager.createNonStrictWebAuthnManager();
  private final Accounts accounts;
  private final Origin origin;

  RelyingParty(Accounts accounts, String origin) {
    this.accounts = accounts;
    this.origin = new Origin(origin);
  }

  Map<String, Object> creationOptions(User user, String challenge, long timeout) {
    return Map.of(
        "rp", Map.of("id", origin.getHost(), "name", "passkey-signer example"),
        "user", Map.of("id", user.handle(), "name", user.name(), "displayName", user.name()),
        "challenge", challenge,
        "timeout", timeout,
        "pubKeyCredParams", ALGORITHMS,
        "excludeCredentials", descriptors(user),
        "authenticatorSelection",
            Map.of("residentKey", "required", "userVerification", "required"));
  }

  /** With a null user, the browser offers every passkey that it has for the site. */
  Map<String, Object> requestOptions(User user, String challenge, long timeout) {
    return Map.of(
        "rpId", origin.getHost(),
        "challenge", challenge,
        "timeout", timeout,
        "allowCredentials", descriptors(user),
        "userVerification", "required");
  }

  Passkey checkRegistration(String credential, byte[] challenge, User owner) {
    try {
      var expected = new RegistrationParameters(server(challenge), ALGORITHMS, VERIFY_USER);
      RegistrationData data = webAuthn.verifyRegistrationResponseJSON(credential, expected);
      var passkey =
          new CredentialRecordImpl(
              data.getAttestationObject(),
              data.getCollectedClientData(),
              data.getClientExtensions(),
              data.getTransports());
      if (passkey.getAttestedCredentialData().getCredentialId().length == 0) {
        throw new IllegalArgumentException("the credential id is empty");
      }
      return new Passkey(owner, passkey);
    } catch (RuntimeException e) { // On a broken credential it throws more than its own types.
      throw new Refusal(401, "WEBAUTHN");
    }
  }

  /** The handle is the token's, and is empty for a login without a name. */
  User checkLogin(String credential, byte[] challenge, String handle) {
    try {
      AuthenticationData data = webAuthn.parseAuthenticationResponseJSON(credential);
      Passkey passkey = accounts.passkey(data.getCredentialId());
      // WebAuthn 7.2, step 6: the token or the answer names a user, and only the owner.
      Set<String> named = new HashSet<>(Set.of(handle));
      if (data.getUserHandle() != null) {
        named.add(Base64UrlUtil.encodeToString(data.getUserHandle()));
      }
      named.remove("");
      if (passkey == null || !named.equals(Set.of(passkey.owner().handle()))) {
        throw new IllegalArgumentException("the passkey is unknown, or another user's");
      }
      var expected =
          new AuthenticationParameters(server(challenge), passkey.credential(), null, VERIFY_USER);
      synchronized (passkey) { // Verifying updates the record's signature counter.
        webAuthn.verify(data, expected);
      }
      return passkey.owner();
    } catch (RuntimeException e) {
      throw new Refusal(401, "WEBAUTHN");
    }
  }

  private ServerProperty server(byte[] challenge) {
    return ServerProperty.builder()
        .origin(origin)
        .rpId(origin.getHost())
        .challenge(new DefaultChallenge(challenge))
        .build();
  }

  private List<PublicKeyCredentialDescriptor> descriptors(User user) {
    return accounts.passkeysOf(user).stream()
        .map(passkey -> new PublicKeyCredentialDescriptor(PUBLIC_KEY, passkey.id(), null))
        .toList();
  }
}
