# For `promtool test rules`: no alert fires on a cluster with passing troubles,
# and each fires once on a cluster where everything is wrong.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: passing troubles
    interval: 1m
    input_series:
      - series: 'up{job="segue", instance="c"}'
        values: 1x80
      - series: 'up{job="segue", instance="s"}'
        values: 1 1 0 1x77
      - series: 'segue_leader{job="segue", instance="c"}'
        values: 1x80
      - series: 'segue_leader{job="segue", instance="standby"}'
        values: 0x80
      - series: 'segue_elections_won_total{job="segue", instance="c"}'
        values: 1x70 2x9
      - series: 'segue_cluster_figures_age_seconds{job="segue", instance="c"}'
        values: 0.5x80
      - series: 'segue_cluster_node_up{job="segue", instance="c", node="storage-0"}'
        values: 1 1 0 1x77
      - series: 'segue_following_schedule{job="segue", instance="n"}'
        values: 1 0 1x78
      - series: 'segue_certificate_expiry_timestamp_seconds{job="segue", instance="n", use="node"}'
        values: 31536000x80
      - series: 'process_open_fds{job="segue", instance="n"}'
        values: 100x80
      - series: 'process_max_fds{job="segue", instance="n"}'
        values: 1024x80
      - series: 'segue_stalls_total{job="segue", instance="n"}'
        values: 0x70 1x9
      - series: 'segue_refusals_total{job="segue", instance="n"}'
        values: 0x70 9x9
      - series: 'segue_jump_latency_seconds_bucket{job="segue", instance="n", le="0.1"}'
        values: 0+1000x80
      - series: 'segue_jump_latency_seconds_bucket{job="segue", instance="n", le="1"}'
        values: 0+1001x80
      - series: 'segue_jump_latency_seconds_bucket{job="segue", instance="n", le="+Inf"}'
        values: 0+1001x80
      - series: 'segue_cluster_viewers{job="segue", instance="c"}'
        values: 200x80
      - series: 'segue_cluster_room_viewers{job="segue", instance="c", limit="disks"}'
        values: 90x80
      - series: 'segue_cluster_room_viewers{job="segue", instance="c", limit="network_nodes"}'
        values: 9000x80
      - series: 'segue_schedule_ended_streams_total{job="segue", instance="c"}'
        values: 0x80
      - series: 'segue_schedule_slack_seconds_bucket{job="segue", instance="c", le="0"}'
        values: 0x80
      - series: 'segue_schedule_slack_seconds_bucket{job="segue", instance="c", le="0.05"}'
        values: 0+1x80
      - series: 'segue_schedule_slack_seconds_bucket{job="segue", instance="c", le="1"}'
        values: 0+1000x80
      - series: 'segue_schedule_slack_seconds_bucket{job="segue", instance="c", le="+Inf"}'
        values: 0+1000x80
      - series: 'segue_cluster_disk_state{job="segue", instance="c", disk="0", node="storage-0", state="up"}'
        values: 1x80
      - series: 'segue_disk_errors_total{job="segue", instance="s", path="/a"}'
        values: 0x80
      - series: 'segue_disk_slot_seconds{job="segue", instance="s", path="/a"}'
        values: 0.015x80
      - series: 'segue_disk_calibrated_slot_seconds{job="segue", instance="s", path="/a"}'
        values: 0.013x80
      - series: 'segue_disk_slot_seconds{job="segue", instance="s", path="/ssd"}'
        values: 0.001x80
      - series: 'segue_disk_calibrated_slot_seconds{job="segue", instance="s", path="/ssd"}'
        values: 0.0002x80
      - series: 'segue_disk_free_bytes{job="segue", instance="s", path="/a"}'
        values: 50x80
      - series: 'segue_disk_capacity_bytes{job="segue", instance="s", path="/a"}'
        values: 100x80
      - series: 'segue_cluster_under_replicated_blocks{job="segue", instance="c"}'
        values: 0x65 500x14
      - series: 'segue_repair_blocked_blocks{job="segue", instance="c"}'
        values: 0x80
      - series: 'segue_cluster_damaged_clips{job="segue", instance="c"}'
        values: 0x80
      - series: 'segue_cluster_needs_recovery{job="segue", instance="c"}'
        values: 0x80
    promql_expr_test:
      - expr: count_over_time(ALERTS{alertstate="firing"}[80m])
        eval_time: 75m
        exp_samples: []

  - name: everything is wrong
    interval: 1m
    input_series:
      - series: 'up{job="segue", instance="c"}'
        values: 1x80
      - series: 'up{job="segue", instance="s"}'
        values: 0x80
      - series: 'segue_leader{job="segue", instance="c"}'
        values: 0x80
      - series: 'segue_leader{job="segue", instance="standby"}'
        values: 0x80
      - series: 'segue_elections_won_total{job="segue", instance="c"}'
        values: 0+1x80
      - series: 'segue_cluster_figures_age_seconds{job="segue", instance="c"}'
        values: 0+60x80
      - series: 'segue_cluster_node_up{job="segue", instance="c", node="storage-0"}'
        values: 0x80
      - series: 'segue_following_schedule{job="segue", instance="n"}'
        values: 0x80
      - series: 'segue_certificate_expiry_timestamp_seconds{job="segue", instance="n", use="node"}'
        values: 864000x80
      - series: 'process_open_fds{job="segue", instance="n"}'
        values: 1000x80
      - series: 'process_max_fds{job="segue", instance="n"}'
        values: 1024x80
      - series: 'segue_stalls_total{job="segue", instance="n"}'
        values: 0+10x80
      - series: 'segue_refusals_total{job="segue", instance="n"}'
        values: 0+1x80
      - series: 'segue_jump_latency_seconds_bucket{job="segue", instance="n", le="0.1"}'
        values: 0+900x80
      - series: 'segue_jump_latency_seconds_bucket{job="segue", instance="n", le="1"}'
        values: 0+1000x80
      - series: 'segue_jump_latency_seconds_bucket{job="segue", instance="n", le="+Inf"}'
        values: 0+1000x80
      - series: 'segue_cluster_viewers{job="segue", instance="c"}'
        values: 280x80
      - series: 'segue_cluster_room_viewers{job="segue", instance="c", limit="disks"}'
        values: 10x80
      - series: 'segue_cluster_room_viewers{job="segue", instance="c", limit="network_nodes"}'
        values: 9000x80
      - series: 'segue_schedule_ended_streams_total{job="segue", instance="c"}'
        values: 0x72 30x7
      - series: 'segue_schedule_slack_seconds_bucket{job="segue", instance="c", le="0"}'
        values: 0+5x80
      - series: 'segue_schedule_slack_seconds_bucket{job="segue", instance="c", le="0.05"}'
        values: 0+50x80
      - series: 'segue_schedule_slack_seconds_bucket{job="segue", instance="c", le="1"}'
        values: 0+1000x80
      - series: 'segue_schedule_slack_seconds_bucket{job="segue", instance="c", le="+Inf"}'
        values: 0+1000x80
      - series: 'segue_cluster_disk_state{job="segue", instance="c", disk="0", node="storage-0", state="up"}'
        values: 1x60 stale
      - series: 'segue_cluster_disk_state{job="segue", instance="c", disk="0", node="storage-0", state="slow"}'
        values: _x61 1x12 stale
      - series: 'segue_cluster_disk_state{job="segue", instance="c", disk="0", node="storage-0", state="failing"}'
        values: _x74 1x6
      - series: 'segue_disk_errors_total{job="segue", instance="s", path="/a"}'
        values: 0x50 1x29
      - series: 'segue_disk_slot_seconds{job="segue", instance="s", path="/a"}'
        values: 0.04x80
      - series: 'segue_disk_calibrated_slot_seconds{job="segue", instance="s", path="/a"}'
        values: 0.013x80
      - series: 'segue_disk_slot_seconds{job="segue", instance="s", path="/ssd"}'
        values: 0.001x80
      - series: 'segue_disk_calibrated_slot_seconds{job="segue", instance="s", path="/ssd"}'
        values: 0.0002x80
      - series: 'segue_disk_free_bytes{job="segue", instance="s", path="/a"}'
        values: 10x80
      - series: 'segue_disk_capacity_bytes{job="segue", instance="s", path="/a"}'
        values: 100x80
      - series: 'segue_cluster_under_replicated_blocks{job="segue", instance="c"}'
        values: 500x80
      - series: 'segue_repair_blocked_blocks{job="segue", instance="c"}'
        values: 7x80
      - series: 'segue_cluster_damaged_clips{job="segue", instance="c"}'
        values: 1x80
      - series: 'segue_cluster_needs_recovery{job="segue", instance="c"}'
        values: 1x80
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 75m
        exp_samples:
          - {labels: '{alertname="SegueViewersStalling"}', value: 1}
          - {labels: '{alertname="SegueJumpsSlow"}', value: 1}
          - {labels: '{alertname="SegueRefusingViewers"}', value: 1}
          - {labels: '{alertname="SegueNearlyFull"}', value: 1}
          - {labels: '{alertname="SegueStreamsEnded"}', value: 1}
          - {labels: '{alertname="SegueSlackLow"}', value: 1}
          - {labels: '{alertname="SegueScrapeFailing"}', value: 1}
          - {labels: '{alertname="SegueNoLeader"}', value: 1}
          - {labels: '{alertname="SegueLeaderChanging"}', value: 1}
          - {labels: '{alertname="SegueLeaderStuck"}', value: 1}
          - {labels: '{alertname="SegueNodeDown"}', value: 1}
          - {labels: '{alertname="SegueNodeCutOff"}', value: 1}
          - {labels: '{alertname="SegueCertificateExpiring"}', value: 1}
          - {labels: '{alertname="SegueDescriptorsLow"}', value: 1}
          - {labels: '{alertname="SegueDiskAiling"}', value: 1}
          - {labels: '{alertname="SegueDiskErrors"}', value: 1}
          - {labels: '{alertname="SegueDiskSlowed"}', value: 1}
          - {labels: '{alertname="SegueSpaceLow"}', value: 1}
          - {labels: '{alertname="SegueCopiesMissing"}', value: 1}
          - {labels: '{alertname="SegueRepairBlocked"}', value: 1}
          - {labels: '{alertname="SegueClipsDamaged"}', value: 1}
          - {labels: '{alertname="SegueCatalogLost"}', value: 1}
