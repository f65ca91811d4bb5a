# Makes an action's steps in order, stops at the first that fails, and tells swarm.
- name: Apply an action
  hosts: localhost
  gather_facts: false
  vars:
    # Read only fields that swarm or the topology wrote. Others quote incident reports, which Ansible would run as templates.
    decision: "{{ ansible_eda.event.body }}"
    last_revision: "{{ lookup('ansible.builtin.file', state_file, errors='ignore') | default(0, true) }}"
  tasks:
    - name: Refuse an Ansible that runs templates in fields nobody reads
      ansible.builtin.assert: {that: "ansible_version.full is version('2.19', '>=')", quiet: true}

    - name: Ignore an action that is repeated, overtaken or expired
      ansible.builtin.meta: end_play
      when: decision.revision <= last_revision | int or decision.expires[:19] <= now(true, '%Y-%m-%dT%H:%M:%S')

    - name: Make the steps
      block:
        - name: Make a step
          ansible.builtin.include_tasks: step.yaml
          loop: "{{ range(decision.steps | length) | list }}"
          loop_control: {loop_var: index}
        - name: Note the success
          ansible.builtin.set_fact: {outcome: {status: applied}}
      rescue:
        - name: Note the failure
          ansible.builtin.set_fact:
            outcome: {status: failed, step: "{{ current_step }}", reason: "{{ ansible_failed_task.name }} failed"}

    - name: Send the feedback
      ansible.builtin.command:
        argv: ["{{ swarm }}", submit, --topic, feedback, "-"]
        stdin: "{{ outcome | combine({'fabric': fabric, 'action_id': decision.id}) | to_json }}"
      when: decision.steps | length > 0

    - name: Remember the revision
      ansible.builtin.copy: {dest: "{{ state_file }}", content: "{{ decision.revision | string }}", mode: "0644"}
