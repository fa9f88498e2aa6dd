package passkeysigner;

import io.grpc.netty.shaded.io.netty.channel.EventLoop;
import io.grpc.netty.shaded.io.netty.channel.EventLoopGroup;
import io.grpc.netty.shaded.io.netty.channel.SingleThreadIoEventLoop;
import io.grpc.netty.shaded.io.netty.channel.nio.NioIoHandler;
import io.grpc.netty.shaded.io.netty.util.concurrent.DefaultThreadFactory;
import java.util.concurrent.ThreadFactory;

/** Makes the client's thread on either Netty: the app's BOM picks gRPC, and with it 4.1 or 4.2. */
final class EventLoops {
  private EventLoops() {}

  @SuppressWarnings("deprecation")
  static EventLoop start() {
    ThreadFactory daemons = new DefaultThreadFactory("passkey-signer", true);
    try {
      return Netty42.start(daemons);
    } catch (NoClassDefFoundError netty41) {
      // A group's shutdown starts a non-daemon thread, which keeps the JVM for a second more.
      EventLoopGroup group =
          new io.grpc.netty.shaded.io.netty.channel.nio.NioEventLoopGroup(1, daemons);
      return group.next(); // Through the interface, where both versions declare it alike.
    }
  }

  /** A class of its own, so that it alone fails to link on Netty 4.1. */
  private static final class Netty42 {
    static EventLoop start(ThreadFactory daemons) {
      return new SingleThreadIoEventLoop(null, daemons, NioIoHandler.newFactory());
    }
  }
}
