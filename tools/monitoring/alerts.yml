# docs/monitoring.md says what to do about each.
groups:
  - name: burstd
    rules:
      - alert: BurstdRelayDown
        expr: up{job="burstd"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer"

      - alert: BurstdRelayRestarting
        expr: changes(burstd_start_time_seconds[15m]) > 2
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps restarting"

      - alert: BurstdWorkerStuck
        expr: rate(burstd_worker_turns_total[2m]) == 0
        labels: {severity: critical}
        annotations:
          summary: "Worker {{ $labels.worker }} of {{ $labels.instance }} has stopped turning"

      - alert: BurstdWorkerSaturated
        expr: rate(burstd_worker_busy_seconds_total[5m]) > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Worker {{ $labels.worker }} of {{ $labels.instance }} is busy over 80% of the time"

      - alert: BurstdLinkDown
        expr: burstd_link_up == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "The media link of {{ $labels.instance }} is down"

      - alert: BurstdPortStalled
        expr: burstd_port_stalled + increase(burstd_port_restarts_total[10m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "The port of {{ $labels.instance }} has stalled or been reset"

      - alert: BurstdSteeringFailed
        expr: increase(burstd_steering_misplaced_total[10m]) > 20
        labels: {severity: warning}
        annotations:
          summary: "The NIC of {{ $labels.instance }} does not steer as planned"

      - alert: BurstdBondDegraded
        expr: burstd_bond_links_up < 2
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The bond of {{ $labels.instance }} has lost a link"

      - alert: BurstdOverloadDrops
        expr: |
          sum by (instance, reason) (rate(
            burstd_drops_total{reason=~"tx_full|no_mbuf|handoff_full|backlog_full"}[2m])) > 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} drops packets as {{ $labels.reason }}"

      - alert: BurstdPortLosingFrames
        expr: |
          rate(burstd_port_rx_missed_total[2m]) + rate(burstd_port_rx_errors_total[2m])
            + rate(burstd_port_tx_errors_total[2m]) > 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The port of {{ $labels.instance }} loses frames"

      - alert: BurstdMembersUnreachable
        expr: sum by (instance) (rate(burstd_drops_total{reason="no_neighbour"}[5m])) > 10
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot reach a next hop"

      - alert: BurstdPoolNearlyEmpty
        expr: burstd_mbufs_in_use / burstd_mbufs > 0.9
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has used 90% of its packet buffers"

      - alert: BurstdForwardingSlow
        expr: |
          histogram_quantile(0.99,
            sum by (instance, le) (rate(burstd_forwarding_latency_seconds_bucket[5m]))) > 0.01
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} holds 1% of media for over 10 ms"

      - alert: BurstdGrantsSlow
        expr: |
          histogram_quantile(0.99,
            sum by (instance, le) (rate(burstd_grant_latency_seconds_bucket[5m]))) > 0.025
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} takes over 25 ms for 1% of grants"

      - alert: BurstdListenersLosingMedia
        expr: |
          sum by (instance) (rate(burstd_listener_loss_ratio_sum[5m]))
            / sum by (instance) (rate(burstd_listener_loss_ratio_count[5m])) > 0.05
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Listeners of {{ $labels.instance }} report over 5% loss"

      - alert: BurstdCongested
        expr: burstd_shedding_priority > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} denies and revokes floors to shed load"

      - alert: BurstdCrisisUnanswered
        expr: increase(burstd_crisis_unanswered_total[10m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "No crisis entity answered {{ $labels.instance }}"

      - alert: BurstdEventsLost
        expr: sum by (instance) (increase(burstd_events_lost_total[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has lost floor events"

      - alert: BurstdApiSlow
        expr: |
          histogram_quantile(0.99, sum by (instance, le) (rate(
            burstd_api_request_duration_seconds_bucket{route!~".*/(capture|handover)"}[5m]))) > 0.5
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} takes over 500 ms for 1% of requests"

      - alert: BurstdApiFailing
        expr: |
          sum by (instance) (rate(
            burstd_api_request_duration_seconds_count{status="5xx",route!~"/healthz|/readyz"}[5m]))
            > 0.1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} answers requests with 5xx"

      - alert: BurstdStoreFailing
        expr: increase(burstd_store_failures_total[5m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot store changes"

      - alert: BurstdEtcdUnreachable
        expr: burstd_cluster_etcd_reachable == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot reach etcd"

      - alert: BurstdEtcdRefusesWrites
        expr: burstd_cluster_etcd_reachable - burstd_cluster_etcd_writable > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "etcd takes no writes from {{ $labels.instance }}"

      - alert: BurstdSeatVacant
        expr: max by (cluster) (burstd_cluster_vacant_seats) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Nobody holds a media address of {{ $labels.cluster }}"

      - alert: BurstdNoStandby
        expr: sum by (cluster) (burstd_cluster_role{role="standby"}) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Cluster {{ $labels.cluster }} has no standby"

      - alert: BurstdNodeTookOver
        expr: increase(burstd_cluster_takeovers_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has taken over a seat"
