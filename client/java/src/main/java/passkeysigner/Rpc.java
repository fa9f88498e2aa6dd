package passkeysigner;

import com.google.protobuf.Empty;
import com.google.protobuf.Int32Value;
import com.google.protobuf.MessageLite;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.grpc.protobuf.ProtoUtils;
import java.util.List;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import passkeysigner.v1.BatchIssueChallengesRequest;
import passkeysigner.v1.BatchVerifyChallengesRequest;
import passkeysigner.v1.GetStatusRequest;
import passkeysigner.v1.IssueChallengeRequest;
import passkeysigner.v1.IssueChallengeResult;
import passkeysigner.v1.SignerGrpc;
import passkeysigner.v1.VerifyChallengeRequest;
import passkeysigner.v1.VerifyChallengeResult;

/**
 * One kind of call, and how its requests go on the wire, alone or together.
 *
 * @param idempotent whether it may arrive twice without a retry key
 * @param asRetry marks a request that may have arrived before
 */
record Rpc<Q extends MessageLite, R>(
    boolean idempotent, UnaryOperator<Q> asRetry, Function<List<Q>, Exchange<?, ?, R>> exchange) {

  /** A message to send, and how to read an outcome for each request from its reply. */
  record Exchange<I, O, R>(
      MethodDescriptor<I, O> method, I message, Function<O, List<Outcome<R>>> read) {}

  /** Exactly one of the two is not null. */
  record Outcome<R>(R result, Failure failure) {}

  // On the wire these two types are the health service's messages: no service name, and a status
  // in field 1. That spares apps grpc-services and all that it depends on.
  private static final MethodDescriptor<Empty, Int32Value> HEALTH_CHECK =
      MethodDescriptor.newBuilder(
              ProtoUtils.marshaller(Empty.getDefaultInstance()),
              ProtoUtils.marshaller(Int32Value.getDefaultInstance()))
          .setType(MethodDescriptor.MethodType.UNARY)
          .setFullMethodName("grpc.health.v1.Health/Check")
          .build();
  private static final int SERVING = 1;

  static final Rpc<IssueChallengeRequest, IssuedChallenge> ISSUE =
      new Rpc<>(true, request -> request, Rpc::issue);
  static final Rpc<VerifyChallengeRequest, VerifiedChallenge> VERIFY =
      new Rpc<>(false, request -> request.toBuilder().setIsRetry(true).build(), Rpc::verify);
  static final Rpc<GetStatusRequest, SignerStatus> STATUS =
      new Rpc<>(
          true,
          request -> request,
          requests -> single(SignerGrpc.getGetStatusMethod(), requests, SignerStatus::of));
  static final Rpc<Empty, Boolean> HEALTH =
      new Rpc<>(
          true,
          request -> request,
          requests -> single(HEALTH_CHECK, requests, status -> status.getValue() == SERVING));

  private static Exchange<?, ?, IssuedChallenge> issue(List<IssueChallengeRequest> requests) {
    if (requests.size() == 1) {
      return single(SignerGrpc.getIssueChallengeMethod(), requests, IssuedChallenge::new);
    }
    return new Exchange<>(
        SignerGrpc.getBatchIssueChallengesMethod(),
        BatchIssueChallengesRequest.newBuilder().addAllRequests(requests).build(),
        reply -> reply.getResultsList().stream().map(Rpc::issued).toList());
  }

  private static Exchange<?, ?, VerifiedChallenge> verify(List<VerifyChallengeRequest> requests) {
    if (requests.size() == 1) {
      return single(SignerGrpc.getVerifyChallengeMethod(), requests, VerifiedChallenge::new);
    }
    return new Exchange<>(
        SignerGrpc.getBatchVerifyChallengesMethod(),
        BatchVerifyChallengesRequest.newBuilder().addAllRequests(requests).build(),
        reply -> reply.getResultsList().stream().map(Rpc::verified).toList());
  }

  private static <I, O, R> Exchange<I, O, R> single(
      MethodDescriptor<I, O> method, List<I> requests, Function<O, R> read) {
    return new Exchange<>(
        method, requests.get(0), reply -> List.of(new Outcome<>(read.apply(reply), null)));
  }

  private static Outcome<IssuedChallenge> issued(IssueChallengeResult item) {
    return item.hasResponse()
        ? new Outcome<>(new IssuedChallenge(item.getResponse()), null)
        : refused(item.getError());
  }

  /** Only a present response is a success. */
  private static Outcome<VerifiedChallenge> verified(VerifyChallengeResult item) {
    return item.hasResponse()
        ? new Outcome<>(new VerifiedChallenge(item.getResponse()), null)
        : refused(item.getError());
  }

  private static <R> Outcome<R> refused(passkeysigner.v1.Error error) {
    if (error.getReason().isEmpty()) {
      return new Outcome<>(null, Failure.outage("the sidecar's result is empty", null));
    }
    Status.Code code = Status.fromCodeValue(error.getCode()).getCode();
    return new Outcome<>(null, Failure.refusal(code, error.getReason(), error.getMessage()));
  }
}
