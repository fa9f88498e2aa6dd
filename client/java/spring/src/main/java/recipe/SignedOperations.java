package recipe;

import java.net.URI;
import java.util.Locale;
import java.util.Set;
import org.springframework.security.web.webauthn.api.AuthenticatorSelectionCriteria;
import org.springframework.security.web.webauthn.api.Bytes;
import org.springframework.security.web.webauthn.api.CredentialRecord;
import org.springframework.security.web.webauthn.api.PublicKeyCredentialCreationOptions;
import org.springframework.security.web.webauthn.api.PublicKeyCredentialCreationOptions.PublicKeyCredentialCreationOptionsBuilder;
import org.springframework.security.web.webauthn.api.PublicKeyCredentialRequestOptions;
import org.springframework.security.web.webauthn.api.PublicKeyCredentialRequestOptions.PublicKeyCredentialRequestOptionsBuilder;
import org.springframework.security.web.webauthn.api.PublicKeyCredentialRpEntity;
import org.springframework.security.web.webauthn.api.PublicKeyCredentialUserEntity;
import org.springframework.security.web.webauthn.api.ResidentKeyRequirement;
import org.springframework.security.web.webauthn.api.UserVerificationRequirement;
import org.springframework.security.web.webauthn.management.ImmutableRelyingPartyRegistrationRequest;
import org.springframework.security.web.webauthn.management.PublicKeyCredentialUserEntityRepository;
import org.springframework.security.web.webauthn.management.RelyingPartyAuthenticationRequest;
import org.springframework.security.web.webauthn.management.RelyingPartyRegistrationRequest;
import org.springframework.security.web.webauthn.management.UserCredentialRepository;
import org.springframework.security.web.webauthn.management.Webauthn4JRelyingPartyOperations;
import passkeysigner.ChallengeCookies;
import passkeysigner.Signer;

/** Spring's ceremonies, which take each challenge from the sidecar and have it used up there. */
final class SignedOperations extends Webauthn4JRelyingPartyOperations {
  /** Makes the same options with a challenge that nobody is told, for the repositories. */
  final Webauthn4JRelyingPartyOperations unsigned;

  private final Challenges challenges;

  SignedOperations(
      Signer signer,
      URI origin,
      PublicKeyCredentialUserEntityRepository users,
      UserCredentialRepository credentials) {
    super(users, credentials, party(origin), Set.of(origin.toString()));
    challenges = new Challenges(new ChallengeCookies(signer, origin.getScheme().equals("https")));
    setCustomizeRequestOptions(
        options -> {
          var begun = challenges.begin("login", "");
          options.challenge(new Bytes(begun.challengeBytes())).timeout(begun.timeout());
          loginPolicy(options);
        });
    setCustomizeCreationOptions(
        options -> {
          var begun = challenges.begin("register", handle(options.build()));
          options.challenge(new Bytes(begun.challengeBytes())).timeout(begun.timeout());
          registrationPolicy(options);
        });
    unsigned =
        new Webauthn4JRelyingPartyOperations(
            users, credentials, party(origin), Set.of(origin.toString()));
    unsigned.setCustomizeRequestOptions(SignedOperations::loginPolicy);
    unsigned.setCustomizeCreationOptions(SignedOperations::registrationPolicy);
  }

  /** Spells the origin as browsers do, because the checks compare it letter for letter. */
  static URI cleanOrigin(String text) {
    String origin = text.strip().toLowerCase(Locale.ROOT);
    if (!origin.matches("https?://[a-z0-9.-]+(:[1-9][0-9]{0,4})?/?")) {
      throw new IllegalArgumentException(
          "passkeys.origin must be like https://example.com or http://localhost:8080, "
              + "in ASCII, with no quotes and no path. It is: "
              + text);
    }
    String defaultPort = origin.startsWith("https:") ? ":443" : ":80";
    return URI.create(origin.replaceFirst("(" + defaultPort + ")?/?$", ""));
  }

  // Your own options go in these two, so that what the browser is asked for is also checked.
  private static void loginPolicy(PublicKeyCredentialRequestOptionsBuilder options) {
    options.userVerification(UserVerificationRequirement.REQUIRED);
  }

  private static void registrationPolicy(PublicKeyCredentialCreationOptionsBuilder options) {
    options.authenticatorSelection(
        AuthenticatorSelectionCriteria.builder()
            .residentKey(ResidentKeyRequirement.REQUIRED)
            .userVerification(UserVerificationRequirement.REQUIRED)
            .build());
  }

  @Override
  public PublicKeyCredentialUserEntity authenticate(RelyingPartyAuthenticationRequest request) {
    var answer = request.getPublicKey().getResponse();
    var asked = request.getRequestOptions();
    var options =
        PublicKeyCredentialRequestOptions.builder()
            .challenge(challenges.finish("login", answer))
            .rpId(asked.getRpId())
            .allowCredentials(asked.getAllowCredentials())
            .userVerification(asked.getUserVerification())
            .build();
    var owner =
        super.authenticate(new RelyingPartyAuthenticationRequest(options, request.getPublicKey()));
    // Spring does not compare the answer's user handle with the credential's owner.
    // Only an answer to a list of credentials may omit the handle.
    Bytes handle = answer.getUserHandle();
    if (handle == null ? asked.getAllowCredentials().isEmpty() : !handle.equals(owner.getId())) {
      throw new IllegalArgumentException("the user handle is not the credential's owner");
    }
    return owner;
  }

  @Override
  public CredentialRecord registerCredential(RelyingPartyRegistrationRequest request) {
    var answer = request.getPublicKey().getCredential().getResponse();
    var asked = request.getCreationOptions();
    var options =
        PublicKeyCredentialCreationOptions.builder()
            .challenge(challenges.finishForUser("register", handle(asked), answer))
            .rp(asked.getRp())
            .user(asked.getUser())
            .pubKeyCredParams(asked.getPubKeyCredParams())
            .authenticatorSelection(asked.getAuthenticatorSelection())
            .build();
    return super.registerCredential(
        new ImmutableRelyingPartyRegistrationRequest(options, request.getPublicKey()));
  }

  private static String handle(PublicKeyCredentialCreationOptions options) {
    return options.getUser().getId().toBase64UrlString();
  }

  private static PublicKeyCredentialRpEntity party(URI origin) {
    String host = origin.getHost();
    return PublicKeyCredentialRpEntity.builder().id(host).name(host).build();
  }
}
