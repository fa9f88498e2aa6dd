package example;

import com.webauthn4j.WebAuthnManager;
import com.webauthn4j.credential.CredentialRecord;
import com.webauthn4j.credential.CredentialRecordImpl;
import com.webauthn4j.data.AuthenticationParameters;
import com.webauthn4j.data.PublicKeyCredentialCreationOptions;
import com.webauthn4j.data.PublicKeyCredentialDescriptor;
import com.webauthn4j.data.PublicKeyCredentialParameters;
import com.webauthn4j.data.PublicKeyCredentialRequestOptions;
import com.webauthn4j.data.PublicKeyCredentialRpEntity;
import com.webauthn4j.data.PublicKeyCredentialType;
import com.webauthn4j.data.PublicKeyCredentialUserEntity;
import com.webauthn4j.data.RegistrationData;
import com.webauthn4j.data.RegistrationParameters;
import com.webauthn4j.data.UserVerificationRequirement;
import com.webauthn4j.data.attestation.statement.COSEAlgorithmIdentifier;
import com.webauthn4j.data.client.Origin;
import com.webauthn4j.data.client.challenge.DefaultChallenge;
import com.webauthn4j.server.ServerProperty;
import java.security.SecureRandom;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;
import passkeysigner.IssueRequest;
import passkeysigner.IssuedChallenge;
import passkeysigner.SignerClient;
import passkeysigner.VerifiedChallenge;
import passkeysigner.VerifyRequest;

/** Registration and login. Between begin and finish nothing is kept: the token carries it. */
final class Passkeys {
  /** What the browser needs to start. */
  record Begun(Object options, String token) {}

  /** What it sends back, with the challenge from the credential's clientDataJSON. */
  record Answer(String user, String token, String challenge, String credentialJson) {}

  private static final String RP_ID = "localhost";
  private static final PublicKeyCredentialType KEY = PublicKeyCredentialType.PUBLIC_KEY;
  private static final List<PublicKeyCredentialParameters> ALGORITHMS =
      List.of(
          new PublicKeyCredentialParameters(KEY, COSEAlgorithmIdentifier.ES256),
          new PublicKeyCredentialParameters(KEY, COSEAlgorithmIdentifier.RS256));

  // "Non-strict" skips only attestation, which a site that takes any authenticator does not need.
  private final WebAuthnManager webAuthn = WebAuthnManager.createNonStrictWebAuthnManager();
  private final Map<String, CredentialRecord> users = new ConcurrentHashMap<>();
  private final SignerClient signer;
  private final Origin origin;

  Passkeys(SignerClient signer, int port) {
    this.signer = signer;
    this.origin = new Origin("http://" + RP_ID + ":" + port);
  }

  Begun beginRegistration(String user) {
    if (users.containsKey(user)) {
      throw new Refusal(409, "USER_EXISTS");
    }
    IssuedChallenge issued = issue(user, "register");
    // Logins here go by name. To offer usernameless ones, use the account's permanent id.
    byte[] handle = new byte[32];
    new SecureRandom().nextBytes(handle);
    var options =
        new PublicKeyCredentialCreationOptions(
            new PublicKeyCredentialRpEntity(RP_ID, "passkey-signer example"),
            new PublicKeyCredentialUserEntity(handle, user, user),
            // The raw bytes. The bytes of challenge() would reach the browser encoded twice.
            new DefaultChallenge(issued.challengeBytes()),
            ALGORITHMS);
    return new Begun(options, issued.token());
  }

  void finishRegistration(Answer answer) {
    var expected = new RegistrationParameters(useToken(answer, "register"), ALGORITHMS, false);
    RegistrationData data =
        orRefuse(() -> webAuthn.verifyRegistrationResponseJSON(answer.credentialJson(), expected));
    var passkey =
        new CredentialRecordImpl(
            data.getAttestationObject(),
            data.getCollectedClientData(),
            data.getClientExtensions(),
            data.getTransports());
    if (users.putIfAbsent(answer.user(), passkey) != null) {
      throw new Refusal(409, "USER_EXISTS");
    }
  }

  Begun beginLogin(String user) {
    IssuedChallenge issued = issue(user, "login");
    CredentialRecord passkey = users.get(user);
    var options =
        new PublicKeyCredentialRequestOptions(
            new DefaultChallenge(issued.challengeBytes()),
            null,
            RP_ID,
            passkey == null
                ? List.of()
                : List.of(new PublicKeyCredentialDescriptor(KEY, idOf(passkey), null)),
            UserVerificationRequirement.PREFERRED,
            null);
    return new Begun(options, issued.token());
  }

  void finishLogin(Answer answer) {
    ServerProperty server = useToken(answer, "login");
    CredentialRecord passkey = users.get(answer.user());
    if (passkey == null) {
      throw new Refusal(401, "WEBAUTHN");
    }
    var expected = new AuthenticationParameters(server, passkey, List.of(idOf(passkey)), false);
    synchronized (passkey) { // Verifying updates the record's signature counter.
      orRefuse(() -> webAuthn.verifyAuthenticationResponseJSON(answer.credentialJson(), expected));
    }
  }

  private IssuedChallenge issue(String user, String purpose) {
    return signer.issueChallenge(IssueRequest.builder().userId(user).purpose(purpose).build());
  }

  /** The sidecar goes first, and says which challenge webauthn4j must expect. */
  private ServerProperty useToken(Answer answer, String purpose) {
    VerifiedChallenge verified =
        signer.verifyChallenge(
            VerifyRequest.builder()
                .userId(answer.user())
                .purpose(purpose)
                .challenge(answer.challenge())
                .token(answer.token())
                .build());
    return ServerProperty.builder()
        .origin(origin)
        .rpId(RP_ID)
        .challenge(new DefaultChallenge(verified.challengeBytes()))
        .build();
  }

  private static <T> T orRefuse(Supplier<T> verification) {
    try {
      return verification.get();
    } catch (RuntimeException e) { // On a broken credential it throws more than its own types.
      throw new Refusal(401, "WEBAUTHN");
    }
  }

  private static byte[] idOf(CredentialRecord passkey) {
    return passkey.getAttestedCredentialData().getCredentialId();
  }
}
