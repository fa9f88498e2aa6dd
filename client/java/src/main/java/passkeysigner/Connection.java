package passkeysigner;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import io.grpc.InsecureChannelCredentials;
import io.grpc.ManagedChannel;
import io.grpc.netty.shaded.io.grpc.netty.NettyChannelBuilder;
import io.grpc.netty.shaded.io.netty.channel.ChannelOption;
import io.grpc.netty.shaded.io.netty.channel.EventLoop;
import io.grpc.netty.shaded.io.netty.channel.SingleThreadIoEventLoop;
import io.grpc.netty.shaded.io.netty.channel.nio.NioIoHandler;
import io.grpc.netty.shaded.io.netty.channel.socket.nio.NioDomainSocketChannel;
import io.grpc.netty.shaded.io.netty.util.concurrent.DefaultThreadFactory;
import java.net.UnixDomainSocketAddress;
import java.nio.file.Path;

/**
 * A gRPC channel and its one daemon thread. It runs on the JDK's own Unix sockets, because the
 * {@code unix:} targets of grpc-java need epoll, which only Linux has.
 */
final class Connection {
  private static final long RECONNECT_MILLIS = 250;

  private final EventLoop loop;
  private final ManagedChannel channel;

  Connection(Path socket) {
    // A loop and not a group of one, whose shutdown would start a non-daemon thread in Netty.
    loop =
        new SingleThreadIoEventLoop(
            null, new DefaultThreadFactory("passkey-signer", true), NioIoHandler.newFactory());
    // With no retry policy, gRPC resends only a call that it knows the server never began.
    channel =
        NettyChannelBuilder.forAddress(
                UnixDomainSocketAddress.of(socket), InsecureChannelCredentials.create())
            .channelType(NioDomainSocketChannel.class, UnixDomainSocketAddress.class)
            .eventLoopGroup(loop)
            .withOption(ChannelOption.SO_KEEPALIVE, null) // Else Netty warns at each connection.
            .overrideAuthority("localhost")
            .build();
    // The backoff grows to two minutes and has no public setting, so this cuts each wait short.
    // It does nothing to a channel that is idle or connected.
    loop.scheduleWithFixedDelay(
        channel::resetConnectBackoff, RECONNECT_MILLIS, RECONNECT_MILLIS, MILLISECONDS);
  }

  ManagedChannel channel() {
    return channel;
  }

  void close() {
    channel.shutdownNow();
    try {
      // The loop must outlive the channel, to tell the calls in flight that they have failed.
      channel.awaitTermination(1, SECONDS);
    } catch (InterruptedException interrupted) {
      Thread.currentThread().interrupt();
    } finally {
      loop.shutdownGracefully(0, 1, SECONDS);
    }
  }
}
