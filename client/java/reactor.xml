<?xml version="1.0" encoding="UTF-8"?>
<!-- Lets the Makefile build the example against this checkout's client without installing it. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <groupId>passkey-signer</groupId>
  <artifactId>passkey-signer-reactor</artifactId>
  <version>0.1.0</version>
  <packaging>pom</packaging>

  <modules>
    <module>pom.xml</module>
    <module>example</module>
  </modules>
</project>
