# Example alerts. docs/reference/monitoring.md says what to do about each.
groups:
  - name: segue-viewers
    rules:
      - alert: SegueViewersStalling
        expr: increase(segue_stalls_total[5m]) > 5
        labels: {severity: critical}
        annotations:
          summary: "Viewers on {{ $labels.instance }} are stalling."
      - alert: SegueJumpsSlow
        expr: histogram_quantile(0.99, rate(segue_jump_latency_seconds_bucket[5m])) > 0.5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Jumps on {{ $labels.instance }} take over 500 ms at p99."
      - alert: SegueRefusingViewers
        expr: increase(segue_refusals_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps refusing viewers."
      - alert: SegueNearlyFull
        expr: segue_cluster_room_viewers < ignoring (limit) group_left () (segue_cluster_viewers / 10)
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.limit }} have room for under a tenth more viewers."
      - alert: SegueStreamsEnded
        expr: increase(segue_schedule_ended_streams_total[10m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "Streams were ended after a loss of disks."
      - alert: SegueSlackLow
        expr: histogram_quantile(0.01, rate(segue_schedule_slack_seconds_bucket[5m])) < 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "One read in a hundred ends within 50 ms of its play time."

  - name: segue-servers
    rules:
      - alert: SegueScrapeFailing
        expr: up{job="segue"} == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer scrapes."
      - alert: SegueNoLeader
        expr: count by (job) (up{job="segue"}) unless on (job) (segue_leader == 1)
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No coordinator leads, so no new stream can start."
      - alert: SegueLeaderChanging
        expr: sum by (job) (increase(segue_elections_won_total[15m])) > 3
        labels: {severity: warning}
        annotations:
          summary: "The leader has changed over three times in 15 minutes."
      - alert: SegueLeaderStuck
        expr: segue_cluster_figures_age_seconds > 30
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} leads, but its housekeeping is stuck."
      - alert: SegueNodeDown
        expr: segue_cluster_node_up == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.node }} has stopped reporting."
      - alert: SegueNodeCutOff
        expr: segue_following_schedule == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot reach a coordinator."
      - alert: SegueCertificateExpiring
        expr: segue_certificate_expiry_timestamp_seconds - time() < 30 * 86400
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.use }} certificate of {{ $labels.instance }} expires within 30 days."
      - alert: SegueDescriptorsLow
        expr: process_open_fds{job="segue"} > 0.9 * process_max_fds
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is running out of file descriptors."

  - name: segue-disks
    rules:
      - alert: SegueDiskAiling
        expr: max without (state) (segue_cluster_disk_state{state=~"slow|failing|failed"})
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Disk {{ $labels.disk }} of {{ $labels.node }} is slow or failing."
      - alert: SegueDiskErrors
        expr: increase(segue_disk_errors_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.path }} on {{ $labels.instance }} has had errors."
      - alert: SegueDiskSlowed
        expr: segue_disk_slot_seconds > 2 * segue_disk_calibrated_slot_seconds and segue_disk_slot_seconds > 0.01
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.path }} on {{ $labels.instance }} is under half as fast as when it was added."
      - alert: SegueSpaceLow
        expr: sum by (job) (segue_disk_free_bytes) < 0.15 * sum by (job) (segue_disk_capacity_bytes)
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Under 15% of the space is free."
      - alert: SegueCopiesMissing
        expr: segue_cluster_under_replicated_blocks > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "Blocks have lacked a copy for 30 minutes."
      - alert: SegueRepairBlocked
        expr: segue_repair_blocked_blocks > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Repair has copies with no source or nowhere to go."
      - alert: SegueClipsDamaged
        expr: segue_cluster_damaged_clips > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Some clips have blocks that no working disk holds."
      - alert: SegueCatalogLost
        expr: segue_cluster_needs_recovery == 1
        labels: {severity: critical}
        annotations:
          summary: "The catalog is lost; run segue recover."
