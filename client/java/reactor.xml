<?xml version="1.0" encoding="UTF-8"?>
<!-- Lets the Makefile build the example and the Spring recipe against this checkout's client,
     without installing it. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <groupId>passkey-signer</groupId>
  <artifactId>passkey-signer-reactor</artifactId>
  <version>0.5.0</version>
  <packaging>pom</packaging>

  <modules>
    <module>pom.xml</module>
    <module>example</module>
  </modules>

  <!-- In a profile, so that only its own build downloads Spring. -->
  <profiles>
    <profile>
      <id>spring</id>
      <modules>
        <module>spring</module>
      </modules>
    </profile>
  </profiles>
</project>
