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
import com.webauthn4j.data.client.CollectedClientData;
import com.webauthn4j.data.client.Origin;
import com.webauthn4j.data.client.challenge.DefaultChallenge;
import com.webauthn4j.server.ServerProperty;
import com.webauthn4j.util.Base64UrlUtil;
import example.Accounts.Passkey;
import example.Accounts.User;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Collectors;
import passkeysigner.BegunCeremony;
import passkeysigner.FinishedCeremony;
import tools.jackson.databind.node.StringNode;

/** WebAuthn's half, on webauthn4j: the options for a challenge, and the checks of an answer. */
final class RelyingParty {
  private static final List<PublicKeyCredentialParameters> ALGORITHMS =
      List.of(
          new PublicKeyCredentialParameters(PUBLIC_KEY, COSEAlgorithmIdentifier.ES256),
          new PublicKeyCredentialParameters(PUBLIC_KEY, COSEAlgorithmIdentifier.RS256));
  private static final boolean VERIFY_USER = true; // The passkey is the only factor.

  // "Non-strict" skips only attestation, which a site that takes any authenticator does not need.
  private final WebAuthnManager webAuthn = WebAuthnManager.createNonStrictWebAuthnManager();
  private final Origins origins;

  RelyingParty(Origins origins) {
    this.origins = origins;
  }

  Map<String, Object> creationOptions(BegunCeremony begun, User user, List<Passkey> excluded) {
    return Map.of(
        "rp", Map.of("id", origins.rpId(), "name", "passkey-signer example"),
        "user", Map.of("id", user.handle(), "name", user.name(), "displayName", user.name()),
        "challenge", begun.challenge(),
        "timeout", begun.timeout().toMillis(),
        "pubKeyCredParams", ALGORITHMS,
        "excludeCredentials", descriptors(excluded),
        "authenticatorSelection",
            Map.of("residentKey", "required", "userVerification", "required"));
  }

  Map<String, Object> requestOptions(BegunCeremony begun, List<Passkey> allowed) {
    return Map.of(
        "rpId", origins.rpId(),
        "challenge", begun.challenge(),
        "timeout", begun.timeout().toMillis(),
        "allowCredentials", descriptors(allowed),
        "userVerification", "required");
  }

  Passkey checkRegistration(String credential, FinishedCeremony done, User owner) {
    try {
      var expected = new RegistrationParameters(server(done), ALGORITHMS, VERIFY_USER);
      RegistrationData data = webAuthn.verifyRegistrationResponseJSON(credential, expected);
      checkFrame(data.getCollectedClientData());
      var passkey =
          new CredentialRecordImpl(
              data.getAttestationObject(),
              data.getCollectedClientData(),
              data.getClientExtensions(),
              data.getTransports());
      if (passkey.getAttestedCredentialData().getCredentialId().length == 0) {
        throw new IllegalArgumentException("the credential id is empty");
      }
      return new Passkey(owner.handle(), passkey);
    } catch (RuntimeException e) { // A broken credential can make webauthn4j throw any type.
      throw refuse(e);
    }
  }

  AuthenticationData parseLogin(String credential) {
    try {
      AuthenticationData answer = webAuthn.parseAuthenticationResponseJSON(credential);
      Objects.requireNonNull(answer.getCredentialId(), "the credential id is missing");
      return answer;
    } catch (RuntimeException e) {
      throw refuse(e);
    }
  }

  /** The owner is null if the answer's passkey is not registered, or its owner was deleted. */
  void checkLogin(AuthenticationData answer, FinishedCeremony done, Passkey passkey, User owner) {
    try {
      // WebAuthn 7.2, step 6: the token or the answer must name a user, and only the owner.
      Set<String> named = new HashSet<>(Set.of(done.userId()));
      if (answer.getUserHandle() != null) {
        named.add(Base64UrlUtil.encodeToString(answer.getUserHandle()));
      }
      named.remove("");
      if (owner == null || !named.equals(Set.of(owner.handle()))) {
        throw new IllegalArgumentException("the passkey is unknown, or another user's");
      }
      checkFrame(answer.getCollectedClientData());
      var expected =
          new AuthenticationParameters(server(done), passkey.credential(), null, VERIFY_USER);
      webAuthn.verify(answer, expected);
    } catch (RuntimeException e) {
      throw refuse(e);
    }
  }

  /** The library checks the top origin of only some answers. */
  private void checkFrame(CollectedClientData data) {
    boolean framed = Boolean.TRUE.equals(data.getCrossOrigin()) || data.getTopOrigin() != null;
    if (framed && !origins.top().contains(String.valueOf(data.getTopOrigin()))) {
      throw new IllegalArgumentException("the frame's top origin is not in TOP_ORIGINS");
    }
  }

  /** Logs the cause as a JSON string, because it can hold text from the sender. */
  private static Refusal refuse(RuntimeException cause) {
    System.err.println("WebAuthn refused: " + StringNode.valueOf("%.300s".formatted(cause)));
    return new Refusal(401, "WEBAUTHN");
  }

  private ServerProperty server(FinishedCeremony done) {
    return ServerProperty.builder()
        .origins(origins.own().stream().map(Origin::new).collect(Collectors.toSet()))
        .anyTopOrigin() // checkFrame checks it.
        .rpId(origins.rpId())
        .challenge(new DefaultChallenge(done.challengeBytes()))
        .build();
  }

  private static List<PublicKeyCredentialDescriptor> descriptors(List<Passkey> passkeys) {
    return passkeys.stream()
        .map(passkey -> new PublicKeyCredentialDescriptor(PUBLIC_KEY, passkey.id(), null))
        .toList();
  }
}
