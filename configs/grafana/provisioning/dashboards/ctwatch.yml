apiVersion: 1
providers:
  - name: ctwatch
    type: file
    options:
      path: /etc/grafana/boards
