# An actuator for one fabric in Event-Driven Ansible. See docs/deploy.md.
- name: Carry out swarm's actions
  hosts: localhost
  execution_strategy: sequential
  sources:
    - ansible.eda.kafka:
        host: "{{ kafka_host }}"
        port: "{{ kafka_port }}"
        topic: swarm.actions
        group_id: "swarm.actuator.{{ fabric }}"
        offset: earliest
  rules:
    - name: Execute
      condition: event.body.mode == "execute" and event.body.fabric == vars.fabric
      action:
        run_playbook:
          name: apply.yaml
          copy_files: true
          extra_vars: {fabric: "{{ fabric }}", state_file: "{{ state_file }}", hook: "{{ hook }}", swarm: "{{ swarm }}"}
