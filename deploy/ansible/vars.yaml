kafka_host: 127.0.0.1
kafka_port: "9092"
fabric: paper
# Remembers the last revision across restarts.
state_file: /var/lib/swarm/paper.revision
# Changes one port, as HOOK disable_link|enable_link DEVICE PORT.
hook: /usr/local/bin/swarm-hook
# Sends the feedback. It finds Kafka by SWARM_* variables.
swarm: swarm
