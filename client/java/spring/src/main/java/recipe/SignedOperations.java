package recipe;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.webauthn4j.verifier.exception.BadOriginException;
import java.util.Set;
import org.springframework.boot.json.JsonParserFactory;
import org.springframework.security.authentication.AccountStatusUserDetailsChecker;
import org.springframework.security.core.userdetails.UserDetailsService;
import org.springframework.security.web.webauthn.api.AuthenticatorResponse;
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

  final Origins origins;
  private final Challenges challenges;
  private final UserDetailsService users;

  SignedOperations(
      Signer signer,
      Origins origins,
      Accounts accounts,
      UserDetailsService users,
      UserCredentialRepository credentials) {
    super(accounts, credentials, party(origins), Set.copyOf(origins.own()));
    this.origins = origins;
    this.users = users;
    challenges = new Challenges(new ChallengeCookies(signer, origins.secure()));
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
            accounts, credentials, party(origins), Set.copyOf(origins.own()));
    unsigned.setCustomizeRequestOptions(SignedOperations::loginPolicy);
    unsigned.setCustomizeCreationOptions(SignedOperations::registrationPolicy);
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
    checkFrame(answer);
    var owner =
        super.authenticate(new RelyingPartyAuthenticationRequest(options, request.getPublicKey()));
    // Spring does not compare the answer's user handle with the credential's owner.
    // Only an answer to a list of credentials may omit the handle.
    Bytes handle = answer.getUserHandle();
    if (handle == null ? asked.getAllowCredentials().isEmpty() : !handle.equals(owner.getId())) {
      throw new IllegalArgumentException("the user handle is not the credential's owner");
    }
    // Spring refuses a locked, disabled or expired account only when it is given a password.
    var account = users.loadUserByUsername(owner.getName());
    new AccountStatusUserDetailsChecker().check(account);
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
    checkFrame(answer);
    return super.registerCredential(
        new ImmutableRelyingPartyRegistrationRequest(options, request.getPublicKey()));
  }

  /** Spring has no setting for pages that may show the site in a frame, so none may. */
  private static void checkFrame(AuthenticatorResponse answer) {
    String json = new String(answer.getClientDataJSON().getBytes(), UTF_8);
    var data = JsonParserFactory.getJsonParser().parseMap(json);
    if (Boolean.TRUE.equals(data.get("crossOrigin")) || data.containsKey("topOrigin")) {
      throw new BadOriginException("the ceremony ran in a frame on a page of another origin");
    }
  }

  private static String handle(PublicKeyCredentialCreationOptions options) {
    return options.getUser().getId().toBase64UrlString();
  }

  private static PublicKeyCredentialRpEntity party(Origins origins) {
    return PublicKeyCredentialRpEntity.builder().id(origins.rpId()).name(origins.rpId()).build();
  }
}
