<project xmlns="http://maven.apache.org/POM/4.0.0">
  <!-- Lists the jars of the Apache Kafka broker that the launcher fetches. Nothing is built. -->
  <modelVersion>4.0.0</modelVersion>
  <groupId>swarm</groupId>
  <artifactId>kafka-jars</artifactId>
  <version>0</version>
  <packaging>pom</packaging>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId>
      <artifactId>kafka_2.13</artifactId>
      <version>${kafka.version}</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId>
      <artifactId>slf4j-simple</artifactId>
      <version>${slf4j.version}</version>
    </dependency>
  </dependencies>
</project>
