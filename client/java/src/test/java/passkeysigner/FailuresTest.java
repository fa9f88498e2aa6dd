package passkeysigner;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;

import com.google.protobuf.Any;
import com.google.rpc.ErrorInfo;
import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.protobuf.StatusProto;
import java.net.BindException;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

class FailuresTest {
  private static final Path SOCKET = Path.of("signer.sock");

  @ParameterizedTest
  @CsvSource({
    "UNAUTHENTICATED, passkeysigner.RejectedException",
    "INVALID_ARGUMENT, passkeysigner.InvalidArgumentException",
    "RESOURCE_EXHAUSTED, passkeysigner.UnavailableException",
    "INTERNAL, passkeysigner.UnavailableException"
  })
  void theCodeDecidesTheTypeOfAnUnknownReason(Status.Code code, Class<?> type) {
    var status =
        com.google.rpc.Status.newBuilder()
            .setCode(code.value())
            .addDetails(Any.pack(ErrorInfo.newBuilder().setReason("NEW").build()));
    SignerException failure =
        Failures.of(StatusProto.toStatusRuntimeException(status.build()), SOCKET);
    assertInstanceOf(type, failure);
    assertEquals("NEW", failure.reason());
  }

  @Test
  void anOutageNamesItsCauseOnOneLine() {
    Status connecting = Status.UNAVAILABLE.withCause(new BindException("Permission denied"));
    Status missed = Status.DEADLINE_EXCEEDED.withDescription("Last Pick Failure=" + connecting);
    assertEquals(
        "no answer from the sidecar on signer.sock (DEADLINE_EXCEEDED: Permission denied);"
            + " is `passkey-signer serve` running?",
        Failures.of(missed.asRuntimeException(), SOCKET).getMessage());
  }

  @ParameterizedTest
  @EnumSource(names = {"UNAUTHENTICATED", "INVALID_ARGUMENT"})
  void missingOrUnreadableDetailsAreNoVerdict(Status.Code code) {
    Metadata unreadable = new Metadata();
    unreadable.put(
        Metadata.Key.of("grpc-status-details-bin", Metadata.BINARY_BYTE_MARSHALLER),
        new byte[] {-1});
    for (Metadata trailers : List.of(new Metadata(), unreadable)) {
      SignerException failure = Failures.of(code.toStatus().asRuntimeException(trailers), SOCKET);
      assertInstanceOf(UnavailableException.class, failure);
      assertEquals("", failure.reason());
    }
  }
}
