# Every stage reads this file, so all agree on the mode, the guards and the ranking.
mode: advise
http: ":8080"
log-format: json

kafka: ["kafka:9093"]
kafka-ca-file: /etc/swarm/secrets/ca.pem
kafka-sasl: scram-sha-512
kafka-password-file: /etc/swarm/secrets/kafka-password
# No stage can use more processes than there are partitions.
partitions: 12

redis: ["redis:6379"]
redis-ca-file: /etc/swarm/secrets/ca.pem
redis-user: swarm
redis-password-file: /etc/swarm/secrets/redis-password
