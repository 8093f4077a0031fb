<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>gatehouse</groupId>
    <artifactId>minestom</artifactId>
    <version>1</version>
  </parent>
  <artifactId>minestom-1.21.11</artifactId>

  <dependencyManagement>
    <dependencies>
      <!-- This release asks for adventure 5.1.0, which is not on Maven Central. -->
      <dependency>
        <groupId>net.kyori</groupId>
        <artifactId>adventure-bom</artifactId>
        <version>5.2.0</version>
        <type>pom</type>
        <scope>import</scope>
      </dependency>
    </dependencies>
  </dependencyManagement>

  <dependencies>
    <dependency>
      <groupId>net.minestom</groupId>
      <artifactId>minestom</artifactId>
      <version>2026.05.17-1.21.11</version>
    </dependency>
  </dependencies>
</project>
