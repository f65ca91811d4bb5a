apiVersion: 1
providers:
  - {name: swarm, type: file, options: {path: /etc/dashboards}}
