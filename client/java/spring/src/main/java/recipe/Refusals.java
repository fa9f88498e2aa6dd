package recipe;

import com.webauthn4j.util.exception.WebAuthnException;
import jakarta.servlet.FilterChain;
import jakarta.servlet.ServletException;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import org.springframework.security.core.AuthenticationException;
import org.springframework.security.web.authentication.AuthenticationFailureHandler;
import org.springframework.web.filter.OncePerRequestFilter;
import passkeysigner.SignerException;
import passkeysigner.UnavailableException;

/** Answers a refused ceremony with 401, and an outage, which is not the user's fault, with 503. */
final class Refusals extends OncePerRequestFilter implements AuthenticationFailureHandler {
  @Override
  protected void doFilterInternal(
      HttpServletRequest request, HttpServletResponse response, FilterChain chain)
      throws ServletException, IOException {
    try {
      chain.doFilter(request, response);
    } catch (SignerException | WebAuthnException failure) {
      refuse(response, failure);
    }
  }

  /** Spring wraps whatever a login throws. */
  @Override
  public void onAuthenticationFailure(
      HttpServletRequest request, HttpServletResponse response, AuthenticationException failure) {
    refuse(response, failure.getCause() == null ? failure : failure.getCause());
  }

  private void refuse(HttpServletResponse response, Throwable failure) {
    if (failure instanceof UnavailableException) {
      logger.error(failure.getMessage());
      response.setStatus(HttpServletResponse.SC_SERVICE_UNAVAILABLE);
    } else {
      // The message can hold text from the sender, so it is cut to one line of ASCII.
      logger.info("WebAuthn refused: %.300s".formatted(failure).replaceAll("[^ -~]", "?"));
      response.setStatus(HttpServletResponse.SC_UNAUTHORIZED);
    }
  }
}
