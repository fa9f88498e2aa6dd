package passkeysigner;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertTrue;

import com.google.protobuf.Any;
import com.google.rpc.ErrorInfo;
import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.protobuf.StatusProto;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

class FailureTest {
  private static final SocketPath SOCKET = new SocketPath(Path.of("signer.sock"), false);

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
    Metadata trailers = StatusProto.toStatusRuntimeException(status.build()).getTrailers();
    SignerException failure = Failure.of(code.toStatus(), trailers, true, SOCKET).exception();
    assertInstanceOf(type, failure);
    assertEquals("NEW", failure.reason());
  }

  @Test
  void anOutageKeepsTheSidecarsLastReason() {
    Failure busy = Failure.refusal(Status.Code.RESOURCE_EXHAUSTED, "OVERLOADED", "OVERLOADED: x");
    SignerException outage = Failure.timedOut(SOCKET, null).after(busy).exception();
    assertEquals("OVERLOADED", outage.reason());
    assertTrue(outage.getMessage().matches("OVERLOADED: x; then .* signer.sock: .*running\\?"));
  }

  @ParameterizedTest
  @EnumSource(names = {"UNAUTHENTICATED", "INVALID_ARGUMENT"})
  void missingOrUnreadableDetailsAreNoVerdict(Status.Code code) {
    Metadata unreadable = new Metadata();
    unreadable.put(
        Metadata.Key.of("grpc-status-details-bin", Metadata.BINARY_BYTE_MARSHALLER),
        new byte[] {-1});
    for (Metadata trailers : List.of(new Metadata(), unreadable)) {
      SignerException failure = Failure.of(code.toStatus(), trailers, true, SOCKET).exception();
      assertInstanceOf(UnavailableException.class, failure);
      assertEquals("", failure.reason());
    }
  }
}
