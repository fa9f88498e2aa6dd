package passkeysigner.v1;

import static io.grpc.MethodDescriptor.generateFullMethodName;

/**
 * <pre>
 * Issues and verifies the challenge tokens of passkey logins.
 * The service listens on a Unix socket, without TLS. A client should send "localhost" as its
 * authority, set a deadline, wait for the connection within that deadline, and cap its reconnect
 * backoff near one second. It must never retry a verification that may have reached the server:
 * the first attempt may have used the token up. A request is at most 4 MiB,
 * and is not compressed.
 * A failure is a gRPC status whose message starts with a reason ("EXPIRED: ..."). Its details hold
 * a google.rpc.ErrorInfo with the same reason and the domain "passkey-signer".
 *   UNAUTHENTICATED      The token is rejected. The first check that fails gives the reason:
 *                        MALFORMED_TOKEN, INVALID_SIGNATURE, BAD_PAYLOAD, USER_MISMATCH,
 *                        CHALLENGE_MISMATCH, PURPOSE_MISMATCH, EXPIRED, REPLAYED.
 *   INVALID_ARGUMENT     INVALID_ARGUMENT: the request is unreadable or breaks a limit.
 *   FAILED_PRECONDITION  NO_SIGNING_KEY: every key is staged or expired.
 *   UNAVAILABLE          STORE_UNAVAILABLE: the replay store cannot answer.
 *   RESOURCE_EXHAUSTED   OVERLOADED: too much work waits. Nothing was used up.
 * Statuses that gRPC itself produces (no connection, deadline, message too large) have no reason.
 * Later releases may add reasons, so decide by the status code first.
 * </pre>
 */
@io.grpc.stub.annotations.GrpcGenerated
public final class SignerGrpc {

  private SignerGrpc() {}

  public static final java.lang.String SERVICE_NAME = "signer.v1.Signer";

  // Static method descriptors that strictly reflect the proto.
  private static volatile io.grpc.MethodDescriptor<passkeysigner.v1.IssueChallengeRequest,
      passkeysigner.v1.IssueChallengeResponse> getIssueChallengeMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "IssueChallenge",
      requestType = passkeysigner.v1.IssueChallengeRequest.class,
      responseType = passkeysigner.v1.IssueChallengeResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<passkeysigner.v1.IssueChallengeRequest,
      passkeysigner.v1.IssueChallengeResponse> getIssueChallengeMethod() {
    io.grpc.MethodDescriptor<passkeysigner.v1.IssueChallengeRequest, passkeysigner.v1.IssueChallengeResponse> getIssueChallengeMethod;
    if ((getIssueChallengeMethod = SignerGrpc.getIssueChallengeMethod) == null) {
      synchronized (SignerGrpc.class) {
        if ((getIssueChallengeMethod = SignerGrpc.getIssueChallengeMethod) == null) {
          SignerGrpc.getIssueChallengeMethod = getIssueChallengeMethod =
              io.grpc.MethodDescriptor.<passkeysigner.v1.IssueChallengeRequest, passkeysigner.v1.IssueChallengeResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "IssueChallenge"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  passkeysigner.v1.IssueChallengeRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  passkeysigner.v1.IssueChallengeResponse.getDefaultInstance()))
              .setSchemaDescriptor(new SignerMethodDescriptorSupplier("IssueChallenge"))
              .build();
        }
      }
    }
    return getIssueChallengeMethod;
  }

  private static volatile io.grpc.MethodDescriptor<passkeysigner.v1.VerifyChallengeRequest,
      passkeysigner.v1.VerifyChallengeResponse> getVerifyChallengeMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "VerifyChallenge",
      requestType = passkeysigner.v1.VerifyChallengeRequest.class,
      responseType = passkeysigner.v1.VerifyChallengeResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<passkeysigner.v1.VerifyChallengeRequest,
      passkeysigner.v1.VerifyChallengeResponse> getVerifyChallengeMethod() {
    io.grpc.MethodDescriptor<passkeysigner.v1.VerifyChallengeRequest, passkeysigner.v1.VerifyChallengeResponse> getVerifyChallengeMethod;
    if ((getVerifyChallengeMethod = SignerGrpc.getVerifyChallengeMethod) == null) {
      synchronized (SignerGrpc.class) {
        if ((getVerifyChallengeMethod = SignerGrpc.getVerifyChallengeMethod) == null) {
          SignerGrpc.getVerifyChallengeMethod = getVerifyChallengeMethod =
              io.grpc.MethodDescriptor.<passkeysigner.v1.VerifyChallengeRequest, passkeysigner.v1.VerifyChallengeResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "VerifyChallenge"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  passkeysigner.v1.VerifyChallengeRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  passkeysigner.v1.VerifyChallengeResponse.getDefaultInstance()))
              .setSchemaDescriptor(new SignerMethodDescriptorSupplier("VerifyChallenge"))
              .build();
        }
      }
    }
    return getVerifyChallengeMethod;
  }

  private static volatile io.grpc.MethodDescriptor<passkeysigner.v1.BatchIssueChallengesRequest,
      passkeysigner.v1.BatchIssueChallengesResponse> getBatchIssueChallengesMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "BatchIssueChallenges",
      requestType = passkeysigner.v1.BatchIssueChallengesRequest.class,
      responseType = passkeysigner.v1.BatchIssueChallengesResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<passkeysigner.v1.BatchIssueChallengesRequest,
      passkeysigner.v1.BatchIssueChallengesResponse> getBatchIssueChallengesMethod() {
    io.grpc.MethodDescriptor<passkeysigner.v1.BatchIssueChallengesRequest, passkeysigner.v1.BatchIssueChallengesResponse> getBatchIssueChallengesMethod;
    if ((getBatchIssueChallengesMethod = SignerGrpc.getBatchIssueChallengesMethod) == null) {
      synchronized (SignerGrpc.class) {
        if ((getBatchIssueChallengesMethod = SignerGrpc.getBatchIssueChallengesMethod) == null) {
          SignerGrpc.getBatchIssueChallengesMethod = getBatchIssueChallengesMethod =
              io.grpc.MethodDescriptor.<passkeysigner.v1.BatchIssueChallengesRequest, passkeysigner.v1.BatchIssueChallengesResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "BatchIssueChallenges"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  passkeysigner.v1.BatchIssueChallengesRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  passkeysigner.v1.BatchIssueChallengesResponse.getDefaultInstance()))
              .setSchemaDescriptor(new SignerMethodDescriptorSupplier("BatchIssueChallenges"))
              .build();
        }
      }
    }
    return getBatchIssueChallengesMethod;
  }

  private static volatile io.grpc.MethodDescriptor<passkeysigner.v1.BatchVerifyChallengesRequest,
      passkeysigner.v1.BatchVerifyChallengesResponse> getBatchVerifyChallengesMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "BatchVerifyChallenges",
      requestType = passkeysigner.v1.BatchVerifyChallengesRequest.class,
      responseType = passkeysigner.v1.BatchVerifyChallengesResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<passkeysigner.v1.BatchVerifyChallengesRequest,
      passkeysigner.v1.BatchVerifyChallengesResponse> getBatchVerifyChallengesMethod() {
    io.grpc.MethodDescriptor<passkeysigner.v1.BatchVerifyChallengesRequest, passkeysigner.v1.BatchVerifyChallengesResponse> getBatchVerifyChallengesMethod;
    if ((getBatchVerifyChallengesMethod = SignerGrpc.getBatchVerifyChallengesMethod) == null) {
      synchronized (SignerGrpc.class) {
        if ((getBatchVerifyChallengesMethod = SignerGrpc.getBatchVerifyChallengesMethod) == null) {
          SignerGrpc.getBatchVerifyChallengesMethod = getBatchVerifyChallengesMethod =
              io.grpc.MethodDescriptor.<passkeysigner.v1.BatchVerifyChallengesRequest, passkeysigner.v1.BatchVerifyChallengesResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "BatchVerifyChallenges"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  passkeysigner.v1.BatchVerifyChallengesRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  passkeysigner.v1.BatchVerifyChallengesResponse.getDefaultInstance()))
              .setSchemaDescriptor(new SignerMethodDescriptorSupplier("BatchVerifyChallenges"))
              .build();
        }
      }
    }
    return getBatchVerifyChallengesMethod;
  }

  private static volatile io.grpc.MethodDescriptor<passkeysigner.v1.GetStatusRequest,
      passkeysigner.v1.GetStatusResponse> getGetStatusMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "GetStatus",
      requestType = passkeysigner.v1.GetStatusRequest.class,
      responseType = passkeysigner.v1.GetStatusResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<passkeysigner.v1.GetStatusRequest,
      passkeysigner.v1.GetStatusResponse> getGetStatusMethod() {
    io.grpc.MethodDescriptor<passkeysigner.v1.GetStatusRequest, passkeysigner.v1.GetStatusResponse> getGetStatusMethod;
    if ((getGetStatusMethod = SignerGrpc.getGetStatusMethod) == null) {
      synchronized (SignerGrpc.class) {
        if ((getGetStatusMethod = SignerGrpc.getGetStatusMethod) == null) {
          SignerGrpc.getGetStatusMethod = getGetStatusMethod =
              io.grpc.MethodDescriptor.<passkeysigner.v1.GetStatusRequest, passkeysigner.v1.GetStatusResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "GetStatus"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  passkeysigner.v1.GetStatusRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  passkeysigner.v1.GetStatusResponse.getDefaultInstance()))
              .setSchemaDescriptor(new SignerMethodDescriptorSupplier("GetStatus"))
              .build();
        }
      }
    }
    return getGetStatusMethod;
  }

  /**
   * Creates a new async stub that supports all call types for the service
   */
  public static SignerStub newStub(io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<SignerStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<SignerStub>() {
        @java.lang.Override
        public SignerStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new SignerStub(channel, callOptions);
        }
      };
    return SignerStub.newStub(factory, channel);
  }

  /**
   * Creates a new blocking-style stub that supports all types of calls on the service
   */
  public static SignerBlockingV2Stub newBlockingV2Stub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<SignerBlockingV2Stub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<SignerBlockingV2Stub>() {
        @java.lang.Override
        public SignerBlockingV2Stub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new SignerBlockingV2Stub(channel, callOptions);
        }
      };
    return SignerBlockingV2Stub.newStub(factory, channel);
  }

  /**
   * Creates a new blocking-style stub that supports unary and streaming output calls on the service
   */
  public static SignerBlockingStub newBlockingStub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<SignerBlockingStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<SignerBlockingStub>() {
        @java.lang.Override
        public SignerBlockingStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new SignerBlockingStub(channel, callOptions);
        }
      };
    return SignerBlockingStub.newStub(factory, channel);
  }

  /**
   * Creates a new ListenableFuture-style stub that supports unary calls on the service
   */
  public static SignerFutureStub newFutureStub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<SignerFutureStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<SignerFutureStub>() {
        @java.lang.Override
        public SignerFutureStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new SignerFutureStub(channel, callOptions);
        }
      };
    return SignerFutureStub.newStub(factory, channel);
  }

  /**
   * <pre>
   * Issues and verifies the challenge tokens of passkey logins.
   * The service listens on a Unix socket, without TLS. A client should send "localhost" as its
   * authority, set a deadline, wait for the connection within that deadline, and cap its reconnect
   * backoff near one second. It must never retry a verification that may have reached the server:
   * the first attempt may have used the token up. A request is at most 4 MiB,
   * and is not compressed.
   * A failure is a gRPC status whose message starts with a reason ("EXPIRED: ..."). Its details hold
   * a google.rpc.ErrorInfo with the same reason and the domain "passkey-signer".
   *   UNAUTHENTICATED      The token is rejected. The first check that fails gives the reason:
   *                        MALFORMED_TOKEN, INVALID_SIGNATURE, BAD_PAYLOAD, USER_MISMATCH,
   *                        CHALLENGE_MISMATCH, PURPOSE_MISMATCH, EXPIRED, REPLAYED.
   *   INVALID_ARGUMENT     INVALID_ARGUMENT: the request is unreadable or breaks a limit.
   *   FAILED_PRECONDITION  NO_SIGNING_KEY: every key is staged or expired.
   *   UNAVAILABLE          STORE_UNAVAILABLE: the replay store cannot answer.
   *   RESOURCE_EXHAUSTED   OVERLOADED: too much work waits. Nothing was used up.
   * Statuses that gRPC itself produces (no connection, deadline, message too large) have no reason.
   * Later releases may add reasons, so decide by the status code first.
   * </pre>
   */
  public interface AsyncService {

    /**
     * <pre>
     * Starts a login: makes a random challenge and the token that seals it. Safe to retry.
     * </pre>
     */
    default void issueChallenge(passkeysigner.v1.IssueChallengeRequest request,
        io.grpc.stub.StreamObserver<passkeysigner.v1.IssueChallengeResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getIssueChallengeMethod(), responseObserver);
    }

    /**
     * <pre>
     * Ends a login: checks the token and uses it up. An OK status is the only "yes".
     * The caller must still verify the WebAuthn response against raw_challenge.
     * </pre>
     */
    default void verifyChallenge(passkeysigner.v1.VerifyChallengeRequest request,
        io.grpc.stub.StreamObserver<passkeysigner.v1.VerifyChallengeResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getVerifyChallengeMethod(), responseObserver);
    }

    /**
     * <pre>
     * IssueChallenge for up to 1,000 requests. Each succeeds or fails by itself.
     * </pre>
     */
    default void batchIssueChallenges(passkeysigner.v1.BatchIssueChallengesRequest request,
        io.grpc.stub.StreamObserver<passkeysigner.v1.BatchIssueChallengesResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getBatchIssueChallengesMethod(), responseObserver);
    }

    /**
     * <pre>
     * VerifyChallenge for up to 1,000 requests. Each succeeds or fails by itself, so an OK status
     * says nothing of any token: read every result. A token that appears twice succeeds once.
     * </pre>
     */
    default void batchVerifyChallenges(passkeysigner.v1.BatchVerifyChallengesRequest request,
        io.grpc.stub.StreamObserver<passkeysigner.v1.BatchVerifyChallengesResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getBatchVerifyChallengesMethod(), responseObserver);
    }

    /**
     * <pre>
     * Describes the keys and the replay store. Never returns a secret.
     * </pre>
     */
    default void getStatus(passkeysigner.v1.GetStatusRequest request,
        io.grpc.stub.StreamObserver<passkeysigner.v1.GetStatusResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getGetStatusMethod(), responseObserver);
    }
  }

  /**
   * Base class for the server implementation of the service Signer.
   * <pre>
   * Issues and verifies the challenge tokens of passkey logins.
   * The service listens on a Unix socket, without TLS. A client should send "localhost" as its
   * authority, set a deadline, wait for the connection within that deadline, and cap its reconnect
   * backoff near one second. It must never retry a verification that may have reached the server:
   * the first attempt may have used the token up. A request is at most 4 MiB,
   * and is not compressed.
   * A failure is a gRPC status whose message starts with a reason ("EXPIRED: ..."). Its details hold
   * a google.rpc.ErrorInfo with the same reason and the domain "passkey-signer".
   *   UNAUTHENTICATED      The token is rejected. The first check that fails gives the reason:
   *                        MALFORMED_TOKEN, INVALID_SIGNATURE, BAD_PAYLOAD, USER_MISMATCH,
   *                        CHALLENGE_MISMATCH, PURPOSE_MISMATCH, EXPIRED, REPLAYED.
   *   INVALID_ARGUMENT     INVALID_ARGUMENT: the request is unreadable or breaks a limit.
   *   FAILED_PRECONDITION  NO_SIGNING_KEY: every key is staged or expired.
   *   UNAVAILABLE          STORE_UNAVAILABLE: the replay store cannot answer.
   *   RESOURCE_EXHAUSTED   OVERLOADED: too much work waits. Nothing was used up.
   * Statuses that gRPC itself produces (no connection, deadline, message too large) have no reason.
   * Later releases may add reasons, so decide by the status code first.
   * </pre>
   */
  public static abstract class SignerImplBase
      implements io.grpc.BindableService, AsyncService {

    @java.lang.Override public final io.grpc.ServerServiceDefinition bindService() {
      return SignerGrpc.bindService(this);
    }
  }

  /**
   * A stub to allow clients to do asynchronous rpc calls to service Signer.
   * <pre>
   * Issues and verifies the challenge tokens of passkey logins.
   * The service listens on a Unix socket, without TLS. A client should send "localhost" as its
   * authority, set a deadline, wait for the connection within that deadline, and cap its reconnect
   * backoff near one second. It must never retry a verification that may have reached the server:
   * the first attempt may have used the token up. A request is at most 4 MiB,
   * and is not compressed.
   * A failure is a gRPC status whose message starts with a reason ("EXPIRED: ..."). Its details hold
   * a google.rpc.ErrorInfo with the same reason and the domain "passkey-signer".
   *   UNAUTHENTICATED      The token is rejected. The first check that fails gives the reason:
   *                        MALFORMED_TOKEN, INVALID_SIGNATURE, BAD_PAYLOAD, USER_MISMATCH,
   *                        CHALLENGE_MISMATCH, PURPOSE_MISMATCH, EXPIRED, REPLAYED.
   *   INVALID_ARGUMENT     INVALID_ARGUMENT: the request is unreadable or breaks a limit.
   *   FAILED_PRECONDITION  NO_SIGNING_KEY: every key is staged or expired.
   *   UNAVAILABLE          STORE_UNAVAILABLE: the replay store cannot answer.
   *   RESOURCE_EXHAUSTED   OVERLOADED: too much work waits. Nothing was used up.
   * Statuses that gRPC itself produces (no connection, deadline, message too large) have no reason.
   * Later releases may add reasons, so decide by the status code first.
   * </pre>
   */
  public static final class SignerStub
      extends io.grpc.stub.AbstractAsyncStub<SignerStub> {
    private SignerStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected SignerStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new SignerStub(channel, callOptions);
    }

    /**
     * <pre>
     * Starts a login: makes a random challenge and the token that seals it. Safe to retry.
     * </pre>
     */
    public void issueChallenge(passkeysigner.v1.IssueChallengeRequest request,
        io.grpc.stub.StreamObserver<passkeysigner.v1.IssueChallengeResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getIssueChallengeMethod(), getCallOptions()), request, responseObserver);
    }

    /**
     * <pre>
     * Ends a login: checks the token and uses it up. An OK status is the only "yes".
     * The caller must still verify the WebAuthn response against raw_challenge.
     * </pre>
     */
    public void verifyChallenge(passkeysigner.v1.VerifyChallengeRequest request,
        io.grpc.stub.StreamObserver<passkeysigner.v1.VerifyChallengeResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getVerifyChallengeMethod(), getCallOptions()), request, responseObserver);
    }

    /**
     * <pre>
     * IssueChallenge for up to 1,000 requests. Each succeeds or fails by itself.
     * </pre>
     */
    public void batchIssueChallenges(passkeysigner.v1.BatchIssueChallengesRequest request,
        io.grpc.stub.StreamObserver<passkeysigner.v1.BatchIssueChallengesResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getBatchIssueChallengesMethod(), getCallOptions()), request, responseObserver);
    }

    /**
     * <pre>
     * VerifyChallenge for up to 1,000 requests. Each succeeds or fails by itself, so an OK status
     * says nothing of any token: read every result. A token that appears twice succeeds once.
     * </pre>
     */
    public void batchVerifyChallenges(passkeysigner.v1.BatchVerifyChallengesRequest request,
        io.grpc.stub.StreamObserver<passkeysigner.v1.BatchVerifyChallengesResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getBatchVerifyChallengesMethod(), getCallOptions()), request, responseObserver);
    }

    /**
     * <pre>
     * Describes the keys and the replay store. Never returns a secret.
     * </pre>
     */
    public void getStatus(passkeysigner.v1.GetStatusRequest request,
        io.grpc.stub.StreamObserver<passkeysigner.v1.GetStatusResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getGetStatusMethod(), getCallOptions()), request, responseObserver);
    }
  }

  /**
   * A stub to allow clients to do synchronous rpc calls to service Signer.
   * <pre>
   * Issues and verifies the challenge tokens of passkey logins.
   * The service listens on a Unix socket, without TLS. A client should send "localhost" as its
   * authority, set a deadline, wait for the connection within that deadline, and cap its reconnect
   * backoff near one second. It must never retry a verification that may have reached the server:
   * the first attempt may have used the token up. A request is at most 4 MiB,
   * and is not compressed.
   * A failure is a gRPC status whose message starts with a reason ("EXPIRED: ..."). Its details hold
   * a google.rpc.ErrorInfo with the same reason and the domain "passkey-signer".
   *   UNAUTHENTICATED      The token is rejected. The first check that fails gives the reason:
   *                        MALFORMED_TOKEN, INVALID_SIGNATURE, BAD_PAYLOAD, USER_MISMATCH,
   *                        CHALLENGE_MISMATCH, PURPOSE_MISMATCH, EXPIRED, REPLAYED.
   *   INVALID_ARGUMENT     INVALID_ARGUMENT: the request is unreadable or breaks a limit.
   *   FAILED_PRECONDITION  NO_SIGNING_KEY: every key is staged or expired.
   *   UNAVAILABLE          STORE_UNAVAILABLE: the replay store cannot answer.
   *   RESOURCE_EXHAUSTED   OVERLOADED: too much work waits. Nothing was used up.
   * Statuses that gRPC itself produces (no connection, deadline, message too large) have no reason.
   * Later releases may add reasons, so decide by the status code first.
   * </pre>
   */
  public static final class SignerBlockingV2Stub
      extends io.grpc.stub.AbstractBlockingStub<SignerBlockingV2Stub> {
    private SignerBlockingV2Stub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected SignerBlockingV2Stub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new SignerBlockingV2Stub(channel, callOptions);
    }

    /**
     * <pre>
     * Starts a login: makes a random challenge and the token that seals it. Safe to retry.
     * </pre>
     */
    public passkeysigner.v1.IssueChallengeResponse issueChallenge(passkeysigner.v1.IssueChallengeRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getIssueChallengeMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Ends a login: checks the token and uses it up. An OK status is the only "yes".
     * The caller must still verify the WebAuthn response against raw_challenge.
     * </pre>
     */
    public passkeysigner.v1.VerifyChallengeResponse verifyChallenge(passkeysigner.v1.VerifyChallengeRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getVerifyChallengeMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * IssueChallenge for up to 1,000 requests. Each succeeds or fails by itself.
     * </pre>
     */
    public passkeysigner.v1.BatchIssueChallengesResponse batchIssueChallenges(passkeysigner.v1.BatchIssueChallengesRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getBatchIssueChallengesMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * VerifyChallenge for up to 1,000 requests. Each succeeds or fails by itself, so an OK status
     * says nothing of any token: read every result. A token that appears twice succeeds once.
     * </pre>
     */
    public passkeysigner.v1.BatchVerifyChallengesResponse batchVerifyChallenges(passkeysigner.v1.BatchVerifyChallengesRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getBatchVerifyChallengesMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Describes the keys and the replay store. Never returns a secret.
     * </pre>
     */
    public passkeysigner.v1.GetStatusResponse getStatus(passkeysigner.v1.GetStatusRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getGetStatusMethod(), getCallOptions(), request);
    }
  }

  /**
   * A stub to allow clients to do limited synchronous rpc calls to service Signer.
   * <pre>
   * Issues and verifies the challenge tokens of passkey logins.
   * The service listens on a Unix socket, without TLS. A client should send "localhost" as its
   * authority, set a deadline, wait for the connection within that deadline, and cap its reconnect
   * backoff near one second. It must never retry a verification that may have reached the server:
   * the first attempt may have used the token up. A request is at most 4 MiB,
   * and is not compressed.
   * A failure is a gRPC status whose message starts with a reason ("EXPIRED: ..."). Its details hold
   * a google.rpc.ErrorInfo with the same reason and the domain "passkey-signer".
   *   UNAUTHENTICATED      The token is rejected. The first check that fails gives the reason:
   *                        MALFORMED_TOKEN, INVALID_SIGNATURE, BAD_PAYLOAD, USER_MISMATCH,
   *                        CHALLENGE_MISMATCH, PURPOSE_MISMATCH, EXPIRED, REPLAYED.
   *   INVALID_ARGUMENT     INVALID_ARGUMENT: the request is unreadable or breaks a limit.
   *   FAILED_PRECONDITION  NO_SIGNING_KEY: every key is staged or expired.
   *   UNAVAILABLE          STORE_UNAVAILABLE: the replay store cannot answer.
   *   RESOURCE_EXHAUSTED   OVERLOADED: too much work waits. Nothing was used up.
   * Statuses that gRPC itself produces (no connection, deadline, message too large) have no reason.
   * Later releases may add reasons, so decide by the status code first.
   * </pre>
   */
  public static final class SignerBlockingStub
      extends io.grpc.stub.AbstractBlockingStub<SignerBlockingStub> {
    private SignerBlockingStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected SignerBlockingStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new SignerBlockingStub(channel, callOptions);
    }

    /**
     * <pre>
     * Starts a login: makes a random challenge and the token that seals it. Safe to retry.
     * </pre>
     */
    public passkeysigner.v1.IssueChallengeResponse issueChallenge(passkeysigner.v1.IssueChallengeRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getIssueChallengeMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Ends a login: checks the token and uses it up. An OK status is the only "yes".
     * The caller must still verify the WebAuthn response against raw_challenge.
     * </pre>
     */
    public passkeysigner.v1.VerifyChallengeResponse verifyChallenge(passkeysigner.v1.VerifyChallengeRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getVerifyChallengeMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * IssueChallenge for up to 1,000 requests. Each succeeds or fails by itself.
     * </pre>
     */
    public passkeysigner.v1.BatchIssueChallengesResponse batchIssueChallenges(passkeysigner.v1.BatchIssueChallengesRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getBatchIssueChallengesMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * VerifyChallenge for up to 1,000 requests. Each succeeds or fails by itself, so an OK status
     * says nothing of any token: read every result. A token that appears twice succeeds once.
     * </pre>
     */
    public passkeysigner.v1.BatchVerifyChallengesResponse batchVerifyChallenges(passkeysigner.v1.BatchVerifyChallengesRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getBatchVerifyChallengesMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Describes the keys and the replay store. Never returns a secret.
     * </pre>
     */
    public passkeysigner.v1.GetStatusResponse getStatus(passkeysigner.v1.GetStatusRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getGetStatusMethod(), getCallOptions(), request);
    }
  }

  /**
   * A stub to allow clients to do ListenableFuture-style rpc calls to service Signer.
   * <pre>
   * Issues and verifies the challenge tokens of passkey logins.
   * The service listens on a Unix socket, without TLS. A client should send "localhost" as its
   * authority, set a deadline, wait for the connection within that deadline, and cap its reconnect
   * backoff near one second. It must never retry a verification that may have reached the server:
   * the first attempt may have used the token up. A request is at most 4 MiB,
   * and is not compressed.
   * A failure is a gRPC status whose message starts with a reason ("EXPIRED: ..."). Its details hold
   * a google.rpc.ErrorInfo with the same reason and the domain "passkey-signer".
   *   UNAUTHENTICATED      The token is rejected. The first check that fails gives the reason:
   *                        MALFORMED_TOKEN, INVALID_SIGNATURE, BAD_PAYLOAD, USER_MISMATCH,
   *                        CHALLENGE_MISMATCH, PURPOSE_MISMATCH, EXPIRED, REPLAYED.
   *   INVALID_ARGUMENT     INVALID_ARGUMENT: the request is unreadable or breaks a limit.
   *   FAILED_PRECONDITION  NO_SIGNING_KEY: every key is staged or expired.
   *   UNAVAILABLE          STORE_UNAVAILABLE: the replay store cannot answer.
   *   RESOURCE_EXHAUSTED   OVERLOADED: too much work waits. Nothing was used up.
   * Statuses that gRPC itself produces (no connection, deadline, message too large) have no reason.
   * Later releases may add reasons, so decide by the status code first.
   * </pre>
   */
  public static final class SignerFutureStub
      extends io.grpc.stub.AbstractFutureStub<SignerFutureStub> {
    private SignerFutureStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected SignerFutureStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new SignerFutureStub(channel, callOptions);
    }

    /**
     * <pre>
     * Starts a login: makes a random challenge and the token that seals it. Safe to retry.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<passkeysigner.v1.IssueChallengeResponse> issueChallenge(
        passkeysigner.v1.IssueChallengeRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getIssueChallengeMethod(), getCallOptions()), request);
    }

    /**
     * <pre>
     * Ends a login: checks the token and uses it up. An OK status is the only "yes".
     * The caller must still verify the WebAuthn response against raw_challenge.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<passkeysigner.v1.VerifyChallengeResponse> verifyChallenge(
        passkeysigner.v1.VerifyChallengeRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getVerifyChallengeMethod(), getCallOptions()), request);
    }

    /**
     * <pre>
     * IssueChallenge for up to 1,000 requests. Each succeeds or fails by itself.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<passkeysigner.v1.BatchIssueChallengesResponse> batchIssueChallenges(
        passkeysigner.v1.BatchIssueChallengesRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getBatchIssueChallengesMethod(), getCallOptions()), request);
    }

    /**
     * <pre>
     * VerifyChallenge for up to 1,000 requests. Each succeeds or fails by itself, so an OK status
     * says nothing of any token: read every result. A token that appears twice succeeds once.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<passkeysigner.v1.BatchVerifyChallengesResponse> batchVerifyChallenges(
        passkeysigner.v1.BatchVerifyChallengesRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getBatchVerifyChallengesMethod(), getCallOptions()), request);
    }

    /**
     * <pre>
     * Describes the keys and the replay store. Never returns a secret.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<passkeysigner.v1.GetStatusResponse> getStatus(
        passkeysigner.v1.GetStatusRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getGetStatusMethod(), getCallOptions()), request);
    }
  }

  private static final int METHODID_ISSUE_CHALLENGE = 0;
  private static final int METHODID_VERIFY_CHALLENGE = 1;
  private static final int METHODID_BATCH_ISSUE_CHALLENGES = 2;
  private static final int METHODID_BATCH_VERIFY_CHALLENGES = 3;
  private static final int METHODID_GET_STATUS = 4;

  private static final class MethodHandlers<Req, Resp> implements
      io.grpc.stub.ServerCalls.UnaryMethod<Req, Resp>,
      io.grpc.stub.ServerCalls.ServerStreamingMethod<Req, Resp>,
      io.grpc.stub.ServerCalls.ClientStreamingMethod<Req, Resp>,
      io.grpc.stub.ServerCalls.BidiStreamingMethod<Req, Resp> {
    private final AsyncService serviceImpl;
    private final int methodId;

    MethodHandlers(AsyncService serviceImpl, int methodId) {
      this.serviceImpl = serviceImpl;
      this.methodId = methodId;
    }

    @java.lang.Override
    @java.lang.SuppressWarnings("unchecked")
    public void invoke(Req request, io.grpc.stub.StreamObserver<Resp> responseObserver) {
      switch (methodId) {
        case METHODID_ISSUE_CHALLENGE:
          serviceImpl.issueChallenge((passkeysigner.v1.IssueChallengeRequest) request,
              (io.grpc.stub.StreamObserver<passkeysigner.v1.IssueChallengeResponse>) responseObserver);
          break;
        case METHODID_VERIFY_CHALLENGE:
          serviceImpl.verifyChallenge((passkeysigner.v1.VerifyChallengeRequest) request,
              (io.grpc.stub.StreamObserver<passkeysigner.v1.VerifyChallengeResponse>) responseObserver);
          break;
        case METHODID_BATCH_ISSUE_CHALLENGES:
          serviceImpl.batchIssueChallenges((passkeysigner.v1.BatchIssueChallengesRequest) request,
              (io.grpc.stub.StreamObserver<passkeysigner.v1.BatchIssueChallengesResponse>) responseObserver);
          break;
        case METHODID_BATCH_VERIFY_CHALLENGES:
          serviceImpl.batchVerifyChallenges((passkeysigner.v1.BatchVerifyChallengesRequest) request,
              (io.grpc.stub.StreamObserver<passkeysigner.v1.BatchVerifyChallengesResponse>) responseObserver);
          break;
        case METHODID_GET_STATUS:
          serviceImpl.getStatus((passkeysigner.v1.GetStatusRequest) request,
              (io.grpc.stub.StreamObserver<passkeysigner.v1.GetStatusResponse>) responseObserver);
          break;
        default:
          throw new AssertionError();
      }
    }

    @java.lang.Override
    @java.lang.SuppressWarnings("unchecked")
    public io.grpc.stub.StreamObserver<Req> invoke(
        io.grpc.stub.StreamObserver<Resp> responseObserver) {
      switch (methodId) {
        default:
          throw new AssertionError();
      }
    }
  }

  public static final io.grpc.ServerServiceDefinition bindService(AsyncService service) {
    return io.grpc.ServerServiceDefinition.builder(getServiceDescriptor())
        .addMethod(
          getIssueChallengeMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              passkeysigner.v1.IssueChallengeRequest,
              passkeysigner.v1.IssueChallengeResponse>(
                service, METHODID_ISSUE_CHALLENGE)))
        .addMethod(
          getVerifyChallengeMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              passkeysigner.v1.VerifyChallengeRequest,
              passkeysigner.v1.VerifyChallengeResponse>(
                service, METHODID_VERIFY_CHALLENGE)))
        .addMethod(
          getBatchIssueChallengesMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              passkeysigner.v1.BatchIssueChallengesRequest,
              passkeysigner.v1.BatchIssueChallengesResponse>(
                service, METHODID_BATCH_ISSUE_CHALLENGES)))
        .addMethod(
          getBatchVerifyChallengesMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              passkeysigner.v1.BatchVerifyChallengesRequest,
              passkeysigner.v1.BatchVerifyChallengesResponse>(
                service, METHODID_BATCH_VERIFY_CHALLENGES)))
        .addMethod(
          getGetStatusMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              passkeysigner.v1.GetStatusRequest,
              passkeysigner.v1.GetStatusResponse>(
                service, METHODID_GET_STATUS)))
        .build();
  }

  private static abstract class SignerBaseDescriptorSupplier
      implements io.grpc.protobuf.ProtoFileDescriptorSupplier, io.grpc.protobuf.ProtoServiceDescriptorSupplier {
    SignerBaseDescriptorSupplier() {}

    @java.lang.Override
    public com.google.protobuf.Descriptors.FileDescriptor getFileDescriptor() {
      return passkeysigner.v1.SignerProto.getDescriptor();
    }

    @java.lang.Override
    public com.google.protobuf.Descriptors.ServiceDescriptor getServiceDescriptor() {
      return getFileDescriptor().findServiceByName("Signer");
    }
  }

  private static final class SignerFileDescriptorSupplier
      extends SignerBaseDescriptorSupplier {
    SignerFileDescriptorSupplier() {}
  }

  private static final class SignerMethodDescriptorSupplier
      extends SignerBaseDescriptorSupplier
      implements io.grpc.protobuf.ProtoMethodDescriptorSupplier {
    private final java.lang.String methodName;

    SignerMethodDescriptorSupplier(java.lang.String methodName) {
      this.methodName = methodName;
    }

    @java.lang.Override
    public com.google.protobuf.Descriptors.MethodDescriptor getMethodDescriptor() {
      return getServiceDescriptor().findMethodByName(methodName);
    }
  }

  private static volatile io.grpc.ServiceDescriptor serviceDescriptor;

  public static io.grpc.ServiceDescriptor getServiceDescriptor() {
    io.grpc.ServiceDescriptor result = serviceDescriptor;
    if (result == null) {
      synchronized (SignerGrpc.class) {
        result = serviceDescriptor;
        if (result == null) {
          serviceDescriptor = result = io.grpc.ServiceDescriptor.newBuilder(SERVICE_NAME)
              .setSchemaDescriptor(new SignerFileDescriptorSupplier())
              .addMethod(getIssueChallengeMethod())
              .addMethod(getVerifyChallengeMethod())
              .addMethod(getBatchIssueChallengesMethod())
              .addMethod(getBatchVerifyChallengesMethod())
              .addMethod(getGetStatusMethod())
              .build();
        }
      }
    }
    return result;
  }
}
