package passkeysigner;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import io.grpc.ClientInterceptor;
import io.grpc.ConnectivityState;
import io.grpc.InsecureChannelCredentials;
import io.grpc.ManagedChannel;
import io.grpc.netty.shaded.io.grpc.netty.NettyChannelBuilder;
import io.grpc.netty.shaded.io.netty.channel.ChannelOption;
import io.grpc.netty.shaded.io.netty.channel.EventLoop;
import io.grpc.netty.shaded.io.netty.channel.socket.nio.NioDomainSocketChannel;
import java.io.IOException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.SocketChannel;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;

/**
 * A gRPC channel, its one daemon thread, and the calls that are open on it. It runs on the JDK's
 * own Unix sockets, because the {@code unix:} targets of grpc-java need epoll, which only Linux
 * has.
 */
final class Connection {
  private static final long RECONNECT_MILLIS = 100;
  private static final int MAX_REPLY_BYTES = 16 * 1024 * 1024;

  final SocketPath socket;
  final ManagedChannel channel;

  private final EventLoop loop;
  private final Set<Call<?, ?>> open = ConcurrentHashMap.newKeySet();
  private volatile boolean closed;

  static Connection to(SocketPath socket, List<ClientInterceptor> interceptors) {
    NettyChannelBuilder builder =
        NettyChannelBuilder.forAddress(
                UnixDomainSocketAddress.of(socket.path()), InsecureChannelCredentials.create())
            .channelType(NioDomainSocketChannel.class, UnixDomainSocketAddress.class)
            .intercept(interceptors);
    return new Connection(socket, builder, EventLoops.start());
  }

  /** Closing the connection also stops {@code loop}. */
  Connection(SocketPath socket, NettyChannelBuilder builder, EventLoop loop) {
    this.socket = socket;
    this.loop = loop;
    // With no retry policy, gRPC resends only a call that it knows the server never began.
    channel =
        builder
            .eventLoopGroup(loop)
            .directExecutor()
            .withOption(ChannelOption.SO_KEEPALIVE, null) // Else Netty warns at each connection.
            .overrideAuthority("localhost")
            .maxInboundMessageSize(MAX_REPLY_BYTES)
            // A fixed window spares the sidecar the pings with which gRPC would size it.
            .flowControlWindow(MAX_REPLY_BYTES)
            .build();
    // The backoff grows to two minutes and has no public setting, so this cuts each wait short.
    // It does nothing to a channel that is idle or connected.
    loop.scheduleWithFixedDelay(
        channel::resetConnectBackoff, RECONNECT_MILLIS, RECONNECT_MILLIS, MILLISECONDS);
  }

  /** False if the client is closed. Otherwise closing will end the call. */
  boolean admit(Call<?, ?> call) {
    open.add(call);
    return !closed;
  }

  void forget(Call<?, ?> call) {
    open.remove(call);
  }

  /** Runs the task on the client's thread. After closing no call needs it, so it is dropped. */
  void execute(Runnable task) {
    schedule(task, 0);
  }

  /** {@link #execute} after a delay. */
  Future<?> schedule(Runnable task, long nanos) {
    try {
      return loop.schedule(task, nanos, NANOSECONDS);
    } catch (RejectedExecutionException stopped) {
      return CompletableFuture.failedFuture(stopped);
    }
  }

  /** Explains a deadline that came before any failure, as a very short deadline can. */
  Failure timedOut() {
    boolean connected = channel.getState(false) == ConnectivityState.READY;
    return Failure.timedOut(socket, connected ? null : probe());
  }

  private IOException probe() {
    try (SocketChannel probe = SocketChannel.open(StandardProtocolFamily.UNIX)) {
      probe.configureBlocking(false);
      probe.connect(UnixDomainSocketAddress.of(socket.path()));
      return null;
    } catch (IOException refused) {
      return refused;
    }
  }

  void close() {
    closed = true;
    open.forEach(call -> call.end(Failure.CLOSED));
    channel.shutdownNow();
    try {
      // The loop must outlive the channel, to close its connection.
      channel.awaitTermination(1, SECONDS);
    } catch (InterruptedException interrupted) {
      Thread.currentThread().interrupt();
    } finally {
      loop.shutdownGracefully(0, 1, SECONDS);
    }
  }
}
