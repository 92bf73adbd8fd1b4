# promtool test rules alerts_test.yml
# In each case "a" is in trouble and "b" is not, so the alert must fire for "a" alone.
rule_files:
  - alerts.yml

tests:
  - interval: 1m
    input_series:
      - series: up{instance="a",job="burstd"}
        values: 0x40
      - series: up{instance="b",job="burstd"}
        values: 1x18 0 1x20
    alert_rule_test:
      - alertname: BurstdRelayDown
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: "critical", instance: "a", job: "burstd"}
            exp_annotations: {summary: "a does not answer"}

  - interval: 1m
    input_series:
      - series: burstd_start_time_seconds{instance="a"}
        values: 0+60x40
      - series: burstd_start_time_seconds{instance="b"}
        values: 0x15 900x25
    alert_rule_test:
      - alertname: BurstdRelayRestarting
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: "warning", instance: "a"}
            exp_annotations: {summary: "a keeps restarting"}

  - interval: 1m
    input_series:
      - series: burstd_worker_turns_total{instance="a",worker="0"}
        values: 500x40
      - series: burstd_worker_turns_total{instance="b",worker="0"}
        values: 0+60000x40
    alert_rule_test:
      - alertname: BurstdWorkerStuck
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: "critical", instance: "a", worker: "0"}
            exp_annotations: {summary: "Worker 0 of a has stopped turning"}

  - interval: 1m
    input_series:
      - series: burstd_worker_busy_seconds_total{instance="a",worker="0"}
        values: 0+51x40
      - series: burstd_worker_busy_seconds_total{instance="b",worker="0"}
        values: 0+45x40
    alert_rule_test:
      - alertname: BurstdWorkerSaturated
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: "warning", instance: "a", worker: "0"}
            exp_annotations: {summary: "Worker 0 of a is busy over 80% of the time"}

  - interval: 1m
    input_series:
      - series: burstd_link_up{instance="a"}
        values: 0x40
      - series: burstd_link_up{instance="b"}
        values: 1x40
    alert_rule_test:
      - alertname: BurstdLinkDown
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: "critical", instance: "a"}
            exp_annotations: {summary: "The media link of a is down"}

  - interval: 1m
    input_series:
      - series: burstd_port_stalled{instance="a"}
        values: 0x40
      - series: burstd_port_restarts_total{instance="a"}
        values: 0x15 1x25
      - series: burstd_port_stalled{instance="b"}
        values: 0x40
      - series: burstd_port_restarts_total{instance="b"}
        values: 1x40
    alert_rule_test:
      - alertname: BurstdPortStalled
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: "critical", instance: "a"}
            exp_annotations: {summary: "The port of a has stalled or been reset"}

  - interval: 1m
    input_series:
      - series: burstd_steering_misplaced_total{instance="a"}
        values: 0x15 150x25
      - series: burstd_steering_misplaced_total{instance="b"}
        values: 0+1x40
    alert_rule_test:
      - alertname: BurstdSteeringFailed
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: "warning", instance: "a"}
            exp_annotations: {summary: "The NIC of a does not steer as planned"}

  - interval: 1m
    input_series:
      - series: burstd_bond_links_up{instance="a"}
        values: 1x40
      - series: burstd_bond_links_up{instance="b"}
        values: 2x40
    alert_rule_test:
      - alertname: BurstdBondDegraded
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: "warning", instance: "a"}
            exp_annotations: {summary: "The bond of a has lost a link"}

  - interval: 1m
    input_series:
      - series: burstd_drops_total{instance="a",reason="tx_full"}
        values: 0+600x40
      - series: burstd_drops_total{instance="b",reason="tx_full"}
        values: 0+6x40
      - series: burstd_drops_total{instance="b",reason="not_talker"}
        values: 0+6000x40
    alert_rule_test:
      - alertname: BurstdOverloadDrops
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: "critical", instance: "a", reason: "tx_full"}
            exp_annotations: {summary: "a drops packets as tx_full"}

  - interval: 1m
    input_series:
      - series: burstd_port_rx_missed_total{instance="a"}
        values: 0+40x40
      - series: burstd_port_rx_missed_total{instance="b"}
        values: 900x40
      - series: burstd_port_rx_errors_total{instance="a"}
        values: 0+15x40
      - series: burstd_port_rx_errors_total{instance="b"}
        values: 0x40
      - series: burstd_port_tx_errors_total{instance="a"}
        values: 0+15x40
      - series: burstd_port_tx_errors_total{instance="b"}
        values: 0+15x40
    alert_rule_test:
      - alertname: BurstdPortLosingFrames
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: "critical", instance: "a"}
            exp_annotations: {summary: "The port of a loses frames"}

  - interval: 1m
    input_series:
      - series: burstd_drops_total{instance="a",reason="no_neighbour"}
        values: 0+3000x40
      - series: burstd_drops_total{instance="b",reason="no_neighbour"}
        values: 0+60x40
    alert_rule_test:
      - alertname: BurstdMembersUnreachable
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: "warning", instance: "a"}
            exp_annotations: {summary: "a cannot reach a next hop"}

  - interval: 1m
    input_series:
      - series: burstd_mbufs_in_use{instance="a"}
        values: 950x40
      - series: burstd_mbufs_in_use{instance="b"}
        values: 850x40
      - series: burstd_mbufs{instance="a"}
        values: 1000x40
      - series: burstd_mbufs{instance="b"}
        values: 1000x40
    alert_rule_test:
      - alertname: BurstdPoolNearlyEmpty
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: "critical", instance: "a"}
            exp_annotations: {summary: "a has used 90% of its packet buffers"}

  - interval: 1m
    input_series:
      - series: burstd_forwarding_latency_seconds_bucket{instance="a",le="0.01"}
        values: 0+980x40
      - series: burstd_forwarding_latency_seconds_bucket{instance="a",le="0.1"}
        values: 0+1000x40
      - series: burstd_forwarding_latency_seconds_bucket{instance="a",le="+Inf"}
        values: 0+1000x40
      - series: burstd_forwarding_latency_seconds_bucket{instance="b",le="0.01"}
        values: 0+1000x40
      - series: burstd_forwarding_latency_seconds_bucket{instance="b",le="0.1"}
        values: 0+1000x40
      - series: burstd_forwarding_latency_seconds_bucket{instance="b",le="+Inf"}
        values: 0+1000x40
    alert_rule_test:
      - alertname: BurstdForwardingSlow
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: "warning", instance: "a"}
            exp_annotations: {summary: "a holds 1% of media for over 10 ms"}

  - interval: 1m
    input_series:
      - series: burstd_grant_latency_seconds_bucket{instance="a",le="0.025"}
        values: 0+980x40
      - series: burstd_grant_latency_seconds_bucket{instance="a",le="0.25"}
        values: 0+1000x40
      - series: burstd_grant_latency_seconds_bucket{instance="a",le="+Inf"}
        values: 0+1000x40
      - series: burstd_grant_latency_seconds_bucket{instance="b",le="0.025"}
        values: 0+1000x40
      - series: burstd_grant_latency_seconds_bucket{instance="b",le="0.25"}
        values: 0+1000x40
      - series: burstd_grant_latency_seconds_bucket{instance="b",le="+Inf"}
        values: 0+1000x40
    alert_rule_test:
      - alertname: BurstdGrantsSlow
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: "warning", instance: "a"}
            exp_annotations: {summary: "a takes over 25 ms for 1% of grants"}

  - interval: 1m
    input_series:
      - series: burstd_listener_loss_ratio_sum{instance="a"}
        values: 0+8x40
      - series: burstd_listener_loss_ratio_sum{instance="b"}
        values: 0+2x40
      - series: burstd_listener_loss_ratio_count{instance="a"}
        values: 0+100x40
      - series: burstd_listener_loss_ratio_count{instance="b"}
        values: 0+100x40
    alert_rule_test:
      - alertname: BurstdListenersLosingMedia
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: "warning", instance: "a"}
            exp_annotations: {summary: "Listeners of a report over 5% loss"}

  - interval: 1m
    input_series:
      - series: burstd_shedding_priority{instance="a"}
        values: 1x40
      - series: burstd_shedding_priority{instance="b"}
        values: 0x40
    alert_rule_test:
      - alertname: BurstdCongested
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: "warning", instance: "a"}
            exp_annotations: {summary: "a denies and revokes floors to shed load"}

  - interval: 1m
    input_series:
      - series: burstd_crisis_unanswered_total{instance="a"}
        values: 0x17 1x22
      - series: burstd_crisis_unanswered_total{instance="b"}
        values: 0 1x39
    alert_rule_test:
      - alertname: BurstdCrisisUnanswered
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: "critical", instance: "a"}
            exp_annotations: {summary: "No crisis entity answered a"}

  - interval: 1m
    input_series:
      - series: burstd_events_lost_total{instance="a"}
        values: 0x17 9x22
      - series: burstd_events_lost_total{instance="b"}
        values: 9x40
    alert_rule_test:
      - alertname: BurstdEventsLost
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: "warning", instance: "a"}
            exp_annotations: {summary: "a has lost floor events"}

  - interval: 1m
    input_series:
      - series: burstd_api_request_duration_seconds_bucket{instance="a",le="0.5"}
        values: 0+980x40
      - series: burstd_api_request_duration_seconds_bucket{instance="a",le="5"}
        values: 0+1000x40
      - series: burstd_api_request_duration_seconds_bucket{instance="a",le="+Inf"}
        values: 0+1000x40
      - series: burstd_api_request_duration_seconds_bucket{instance="b",le="0.5"}
        values: 0+1000x40
      - series: burstd_api_request_duration_seconds_bucket{instance="b",le="5"}
        values: 0+1000x40
      - series: burstd_api_request_duration_seconds_bucket{instance="b",le="+Inf"}
        values: 0+1000x40
      - series: burstd_api_request_duration_seconds_bucket{instance="b",route="/capture",le="5"}
        values: 0+500x40
      - series: burstd_api_request_duration_seconds_bucket{instance="b",route="/capture",le="+Inf"}
        values: 0+500x40
    alert_rule_test:
      - alertname: BurstdApiSlow
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: "warning", instance: "a"}
            exp_annotations: {summary: "a takes over 500 ms for 1% of requests"}

  - interval: 1m
    input_series:
      - series: burstd_api_request_duration_seconds_count{instance="a",status="5xx"}
        values: 0+30x40
      - series: burstd_api_request_duration_seconds_count{instance="b",status="5xx"}
        values: 4x40
      - series: burstd_api_request_duration_seconds_count{instance="b",status="5xx",route="/readyz"}
        values: 0+60x40
    alert_rule_test:
      - alertname: BurstdApiFailing
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: "warning", instance: "a"}
            exp_annotations: {summary: "a answers requests with 5xx"}

  - interval: 1m
    input_series:
      - series: burstd_store_failures_total{instance="a"}
        values: 0+1x40
      - series: burstd_store_failures_total{instance="b"}
        values: 3x40
    alert_rule_test:
      - alertname: BurstdStoreFailing
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: "critical", instance: "a"}
            exp_annotations: {summary: "a cannot store changes"}

  - interval: 1m
    input_series:
      - series: burstd_cluster_etcd_reachable{instance="a"}
        values: 0x40
      - series: burstd_cluster_etcd_reachable{instance="b"}
        values: 1x40
    alert_rule_test:
      - alertname: BurstdEtcdUnreachable
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: "critical", instance: "a"}
            exp_annotations: {summary: "a cannot reach etcd"}

  - interval: 1m
    input_series:
      - series: burstd_cluster_etcd_writable{instance="a"}
        values: 0x40
      - series: burstd_cluster_etcd_reachable{instance="a"}
        values: 1x40
      - series: burstd_cluster_etcd_writable{instance="b"}
        values: 0x40
      - series: burstd_cluster_etcd_reachable{instance="b"}
        values: 0x40
    alert_rule_test:
      - alertname: BurstdEtcdRefusesWrites
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: "critical", instance: "a"}
            exp_annotations: {summary: "etcd takes no writes from a"}

  - interval: 1m
    input_series:
      - series: burstd_cluster_vacant_seats{cluster="a"}
        values: 1x40
      - series: burstd_cluster_vacant_seats{cluster="b"}
        values: 0x40
    alert_rule_test:
      - alertname: BurstdSeatVacant
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: "critical", cluster: "a"}
            exp_annotations: {summary: "Nobody holds a media address of a"}

  - interval: 1m
    input_series:
      - series: burstd_cluster_role{cluster="a",instance="1",role="active"}
        values: 1x40
      - series: burstd_cluster_role{cluster="a",instance="1",role="standby"}
        values: 0x40
      - series: burstd_cluster_role{cluster="b",instance="2",role="standby"}
        values: 0x40
      - series: burstd_cluster_role{cluster="b",instance="3",role="standby"}
        values: 1x40
    alert_rule_test:
      - alertname: BurstdNoStandby
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: "warning", cluster: "a"}
            exp_annotations: {summary: "Cluster a has no standby"}

  - interval: 1m
    input_series:
      - series: burstd_cluster_takeovers_total{instance="a"}
        values: 0x17 1x22
      - series: burstd_cluster_takeovers_total{instance="b"}
        values: 1x40
    alert_rule_test:
      - alertname: BurstdNodeTookOver
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: "warning", instance: "a"}
            exp_annotations: {summary: "a has taken over a seat"}
