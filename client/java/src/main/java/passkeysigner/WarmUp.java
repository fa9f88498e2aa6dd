package passkeysigner;

import io.grpc.InsecureChannelCredentials;
import io.grpc.InsecureServerCredentials;
import io.grpc.Server;
import io.grpc.netty.shaded.io.grpc.netty.NettyChannelBuilder;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import io.grpc.netty.shaded.io.netty.channel.ChannelOption;
import io.grpc.netty.shaded.io.netty.channel.DefaultEventLoop;
import io.grpc.netty.shaded.io.netty.channel.EventLoop;
import io.grpc.netty.shaded.io.netty.channel.local.LocalAddress;
import io.grpc.netty.shaded.io.netty.channel.local.LocalChannel;
import io.grpc.netty.shaded.io.netty.channel.local.LocalServerChannel;
import io.grpc.netty.shaded.io.netty.util.concurrent.DefaultThreadFactory;
import io.grpc.stub.StreamObserver;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.time.Duration;
import passkeysigner.v1.IssueChallengeRequest;
import passkeysigner.v1.IssueChallengeResponse;
import passkeysigner.v1.SignerGrpc;

/**
 * Loads the classes that a call needs, before any call's deadline runs.
 *
 * <p>A JVM's first gRPC call loads over a thousand classes. On a busy host that can take longer
 * than the call's timeout, so a healthy sidecar would look like an outage. This class makes that
 * first call in memory: it opens no socket, and does not depend on the sidecar.
 */
final class WarmUp {
  private static final Duration TIMEOUT = Duration.ofSeconds(60);

  private static boolean done;

  private WarmUp() {}

  /** Never fails, because a client also works without the warm-up. */
  static synchronized void once(SocketPath socket) {
    if (done) {
      return;
    }
    done = true;
    try {
      callInMemory(socket);
    } catch (IOException | RuntimeException | LinkageError failure) {
      System.getLogger(WarmUp.class.getName()).log(Level.DEBUG, "the warm-up failed", failure);
    }
  }

  private static void callInMemory(SocketPath socket) throws IOException {
    LocalAddress address = new LocalAddress(WarmUp.class);
    EventLoop loop = new DefaultEventLoop(new DefaultThreadFactory("passkey-signer-warm-up", true));
    NettyChannelBuilder channel =
        NettyChannelBuilder.forAddress(address, InsecureChannelCredentials.create())
            .channelType(LocalChannel.class, LocalAddress.class);
    Connection connection = new Connection(socket, channel, loop);
    try (SignerClient client = new SignerClient(SignerClient.builder(), connection)) {
      Server server = serve(address, loop);
      try {
        client.issueChallenge(IssueRequest.builder().build(), TIMEOUT);
      } finally {
        server.shutdownNow();
      }
    }
  }

  private static Server serve(LocalAddress address, EventLoop loop) throws IOException {
    return NettyServerBuilder.forAddress(address, InsecureServerCredentials.create())
        .channelType(LocalServerChannel.class)
        .bossEventLoopGroup(loop)
        .workerEventLoopGroup(loop)
        .directExecutor()
        .withChildOption(ChannelOption.SO_KEEPALIVE, null) // Otherwise Netty logs a warning.
        .addService(new EmptyAnswers())
        .build()
        .start();
  }

  private static final class EmptyAnswers extends SignerGrpc.SignerImplBase {
    @Override
    public void issueChallenge(
        IssueChallengeRequest request, StreamObserver<IssueChallengeResponse> reply) {
      reply.onNext(IssueChallengeResponse.getDefaultInstance());
      reply.onCompleted();
    }
  }
}
