package passkeysigner;

import io.grpc.LoadBalancerProvider;
import io.grpc.LoadBalancerRegistry;

/**
 * Restores gRPC's default load balancer, without which no channel connects.
 *
 * <p>Two of gRPC's jars list their balancers in files of the same name in META-INF/services. Unless
 * it is told to merge them, maven-shade keeps only one file, and "pick_first" is in the other.
 */
final class PickFirst {
  // By name, because gRPC's internal classes are not on the compiler's class path.
  private static final String PROVIDER = "io.grpc.internal.PickFirstLoadBalancerProvider";

  private PickFirst() {}

  static synchronized void registerIfMissing() {
    LoadBalancerRegistry registry = LoadBalancerRegistry.getDefaultRegistry();
    if (registry.getProvider("pick_first") != null) {
      return;
    }
    try {
      Class<?> provider = Class.forName(PROVIDER);
      registry.register((LoadBalancerProvider) provider.getConstructor().newInstance());
    } catch (ReflectiveOperationException missing) {
      throw new IllegalStateException(
          "this app's jar has lost gRPC's load balancer \"pick_first\"; build it with all of "
              + "grpc-core, and merge the files in META-INF/services, as maven-shade's "
              + "ServicesResourceTransformer does",
          missing);
    }
  }
}
