<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>gatehouse</groupId>
    <artifactId>peers</artifactId>
    <version>1</version>
  </parent>
  <artifactId>bungeecord</artifactId>

  <dependencies>
    <dependency>
      <groupId>net.md-5</groupId>
      <artifactId>bungeecord-protocol</artifactId>
      <version>1.21-R0.4</version>
      <exclusions>
        <!-- Brigadier is not on Maven Central. Only command trees and completions need it. -->
        <exclusion>
          <groupId>com.mojang</groupId>
          <artifactId>brigadier</artifactId>
        </exclusion>
      </exclusions>
    </dependency>
  </dependencies>
</project>
