# One step. Replace the hook with your devices' modules, and add the other kinds of step that you allow.
- name: Note the step
  ansible.builtin.set_fact: {current_step: "{{ index }}", step: "{{ decision.steps[index] }}"}

- name: Check that the step is about a link with named ports
  ansible.builtin.assert:
    that:
      - step.action in ['disable_link', 'enable_link']
      - step.ends | rejectattr('port') | length == 0
    quiet: true

- name: Change both ends, or neither
  block:
    - name: Change a port
      ansible.builtin.command: {argv: ["{{ hook }}", "{{ step.action }}", "{{ item.device }}", "{{ item.port }}"]}
      loop: "{{ step.ends }}"
  rescue:
    - name: Change a port back
      ansible.builtin.command: {argv: ["{{ hook }}", "{{ step.undo }}", "{{ item.device }}", "{{ item.port }}"]}
      loop: "{{ step.ends }}"
    - name: Changing the ports
      ansible.builtin.fail:
