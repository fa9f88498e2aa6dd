"""The Java client's own tests, and its README followed outside the checkout."""

import re
import zipfile

import pytest

from tests.clients.java_projects import CLIENT, blocks, copy_checkout
from tests.support.programs import require, run

pytestmark = pytest.mark.slow

README = CLIENT / "README.md"
BOOT = """<dependencyManagement><dependencies><dependency>
  <groupId>org.springframework.boot</groupId><artifactId>spring-boot-dependencies</artifactId>
  <version>{}</version><type>pom</type><scope>import</scope>
</dependency></dependencies></dependencyManagement>"""
SHADE = """<build><plugins><plugin>
  <artifactId>maven-shade-plugin</artifactId><version>3.6.0</version>
  <executions><execution><goals><goal>shade</goal></goals></execution></executions>
</plugin></plugins></build>"""
TRACED = """
import io.grpc.*;
import passkeysigner.*;

public class Traced implements ClientInterceptor {
  @Override
  public <I, O> ClientCall<I, O> interceptCall(
      MethodDescriptor<I, O> method, CallOptions options, Channel next) {
    System.out.println(method.getFullMethodName() + " on " + Thread.currentThread().getName());
    return next.newCall(method, options);
  }

  public static void main(String[] args) {
    try (var signer = SignerClient.builder().batching(false).interceptors(new Traced()).build()) {
      signer.issueChallengeAsync(IssueRequest.builder().build()).join();
      System.out.println("serving: " + signer.isServing());
    }
  }
}
"""
COLD = """
import java.lang.management.ManagementFactory;
import java.time.Duration;
import passkeysigner.*;

public class Cold {
  public static void main(String[] args) {
    var classes = ManagementFactory.getClassLoadingMXBean();
    try (var signer = new SignerClient()) {
      long before = classes.getTotalLoadedClassCount();
      signer.issueChallenge(IssueRequest.builder().build(), Duration.ofMinutes(1));
      System.out.println(classes.getTotalLoadedClassCount() - before);
    }
  }
}
"""


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    return copy_checkout(tmp_path_factory.mktemp("checkout"))


@pytest.fixture(scope="module")
def installed(checkout):
    """The jar that the README's first command installs."""
    run("sh", "-ec", blocks(README, "sh")[0], cwd=checkout)
    (jar,) = checkout.glob("client/java/target/*.jar")
    return jar


@pytest.mark.timeout(600)  # It compiles, perhaps with an empty cache.
def test_the_junit_tests_pass(checkout):
    done = run(require("mvn"), "--batch-mode", "test", cwd=checkout / "client/java")
    assert re.search(r"Tests run: [1-9]\d*, Failures: 0, Errors: 0, Skipped: 0\n", done.stdout)


# The BOM of Spring Boot 3.5 leaves gRPC and protobuf alone. That of 4.1.0 picks the oldest gRPC.
@pytest.mark.parametrize(("boot", "grpc"), [(None, "1.85"), ("3.5.16", "1.85"), ("4.1.0", "1.80")])
@pytest.mark.usefixtures("installed")
@pytest.mark.timeout(600)  # It compiles, perhaps with an empty cache.
def test_the_readme_works_in_a_new_project(sidecar, tmp_path, boot, grpc):
    sources = tmp_path / "src/main/java"
    sources.mkdir(parents=True)
    (pom,) = blocks(README, "xml")
    managed = BOOT.format(boot) if boot else ""
    (tmp_path / "pom.xml").write_text(pom.replace("</project>", managed + "</project>"))
    (login,) = blocks(README, "java")
    (sources / "Login.java").write_text(login)
    (sources / "Traced.java").write_text(TRACED)
    (sources / "Cold.java").write_text(COLD)

    done = run("sh", "-ec", blocks(README, "sh")[1], cwd=tmp_path, env=sidecar.env)
    assert done.stdout.endswith(blocks(README, "text")[0])
    assert "io.grpc" not in done.stderr
    assert list(tmp_path.glob(f"target/dependency/grpc-netty-shaded-{grpc}.*"))

    java = ["java", "-cp", "target/classes:target/dependency/*"]
    assert run(*java, "Traced", cwd=tmp_path, env=sidecar.env).stdout.splitlines() == [
        "signer.v1.Signer/IssueChallenge on main",
        "grpc.health.v1.Health/Check on main",
        "serving: true",
    ]

    # Without the warm-up, a JVM's first call loads over a thousand classes within its deadline.
    cold = run(*java, "Cold", cwd=tmp_path, env=sidecar.env)
    assert int(cold.stdout) < 250
    assert "io.grpc" not in cold.stderr


@pytest.fixture(scope="module")
def shaded(installed, tmp_path_factory):
    """The README's program in one jar, made by maven-shade with no settings."""
    folder = tmp_path_factory.mktemp("shaded")
    (folder / "src/main/java").mkdir(parents=True)
    (folder / "src/main/java/Login.java").write_text(*blocks(README, "java"))
    (pom,) = blocks(README, "xml")
    (folder / "pom.xml").write_text(pom.replace("</project>", SHADE + "</project>"))
    run("mvn", "--batch-mode", "--quiet", "package", cwd=folder)
    return folder / "target/login-1.jar"


def test_the_readme_works_in_a_shaded_jar(shaded, shared_sidecar):
    with zipfile.ZipFile(shaded) as jar:
        assert b"PickFirst" not in jar.read("META-INF/services/io.grpc.LoadBalancerProvider")
    done = run("java", "-cp", shaded, "Login", env=shared_sidecar.env)
    assert done.stdout == blocks(README, "text")[0]
    assert "io.grpc" not in done.stderr


def test_a_jar_without_the_load_balancer_names_the_cause(shaded, shared_sidecar, tmp_path):
    with zipfile.ZipFile(shaded) as jar, zipfile.ZipFile(tmp_path / "small.jar", "w") as small:
        for name in jar.namelist():
            if "PickFirstLoadBalancerProvider" not in name:
                small.writestr(name, jar.read(name))
    done = run("java", "-cp", tmp_path / "small.jar", "Login", env=shared_sidecar.env, check=False)
    assert re.search("IllegalStateException: .*ServicesResourceTransformer", done.stderr)


def test_the_jar_holds_the_generated_code_and_no_driver(installed):
    with zipfile.ZipFile(installed) as jar:
        folders = {name.rpartition("/")[0] for name in jar.namelist() if name.endswith(".class")}
    assert folders == {"passkeysigner", "passkeysigner/v1"}
