<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>gatehouse</groupId>
    <artifactId>peers</artifactId>
    <version>1</version>
  </parent>
  <artifactId>minestom</artifactId>
  <packaging>pom</packaging>

  <!-- Each module compiles the shared `src` folder, and its own if it has one, against one release of Minestom. -->
  <modules>
    <module>1.21.11</module>
    <module>26.1</module>
    <module>26.2</module>
  </modules>

  <dependencies>
    <dependency>
      <groupId>org.slf4j</groupId>
      <artifactId>slf4j-simple</artifactId>
      <version>2.0.18</version>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-compiler-plugin</artifactId>
        <configuration>
          <compileSourceRoots>
            <root>${project.basedir}/../src</root>
            <root>${project.basedir}/src</root>
          </compileSourceRoots>
        </configuration>
      </plugin>
    </plugins>
  </build>
</project>
