#pragma once

#include <prometheus/metric_family.h>

#include <cmath>

#include "dataplane/relay/channel.hpp"

namespace burst::control {

// Turns counters into Prometheus's families, under the prefix burstd_.
class Scrape {
 public:
  using ClientMetric = prometheus::ClientMetric;
  using MetricFamily = prometheus::MetricFamily;
  using MetricType = prometheus::MetricType;
  using Labels = std::vector<ClientMetric::Label>;

  // The unit that a counter counts in, as so many to the metric's own.
  static constexpr double millionths = 1e6, billionths = 1e9;

  explicit Scrape(const relay::Channels& channels) : channels_{channels} {}

  void gauge(const char* name, const char* help, double value, Labels labels = {}) {
    ClientMetric& metric = family(name, help, MetricType::Gauge).metric.emplace_back();
    metric.label = std::move(labels);
    metric.gauge.value = value;
  }

  // A series for each value of the enum, which is 1 for the present one.
  template <class Enum>
  void state(const char* name, const char* help, const char* label, Enum present) {
    MetricFamily& into = family(name, help, MetricType::Gauge);
    for (const std::string_view each : names<Enum>) {
      ClientMetric& metric = into.metric.emplace_back();
      metric.label.push_back({label, std::string{each}});
      metric.gauge.value = each == name_of(present);
    }
  }

  void counter(const char* name, const char* help, std::uint64_t value) {
    family(name, help, MetricType::Counter).metric.emplace_back().counter.value =
        static_cast<double>(value);
  }

  void by_worker(const char* name, const char* help, Counter Counters::*counter, double unit = 1) {
    MetricFamily& into = family(name, help, MetricType::Counter);
    for (unsigned worker = 0; worker < channels_.size(); ++worker) {
      add(into, worker, channels_[worker]->counters.*counter).counter.value /= unit;
    }
  }

  template <class Enum>
  void by_worker(const char* name, const char* help, CountersBy<Enum> Counters::*counters,
                 const char* label) {
    MetricFamily& into = family(name, help, MetricType::Counter);
    for (unsigned worker = 0; worker < channels_.size(); ++worker) {
      for (std::size_t key = 0; key < names<Enum>.size(); ++key) {
        add(into, worker, (channels_[worker]->counters.*counters)[static_cast<Enum>(key)])
            .label.push_back({label, std::string{names<Enum>[key]}});
      }
    }
  }

  void by_worker(const char* name, const char* help, Outcome outcome) {
    MetricFamily& into = family(name, help, MetricType::Counter);
    for (unsigned worker = 0; worker < channels_.size(); ++worker) {
      add(into, worker, channels_[worker]->counters.outcomes[outcome]);
    }
  }

  template <class Histogram>
  void over_workers(const char* name, const char* help, Histogram Counters::*of, double unit) {
    Histogram total;
    for (const auto& channel : channels_) {
      const Histogram& part = channel->counters.*of;
      for (std::size_t n = 0; n < part.buckets.size(); ++n) {
        total.buckets[n].add(part.buckets[n].value());
      }
      total.sum.add(part.sum.value());
    }
    begin_histograms(name, help);
    histogram(total, unit);
  }

  void begin_histograms(const char* name, const char* help) {
    family(name, help, MetricType::Histogram);
  }

  // One of the family that was begun last.
  template <class Histogram>
  void histogram(const Histogram& counted, double unit, Labels labels = {}) {
    ClientMetric& metric = families.back().metric.emplace_back();
    metric.label = std::move(labels);
    auto& into = metric.histogram;
    const auto& bounds = Histogram::upper_bounds;
    for (std::size_t n = 0; n <= bounds.size(); ++n) {
      into.sample_count += counted.buckets[n].value();
      const double bound = n < bounds.size() ? static_cast<double>(bounds[n]) / unit : HUGE_VAL;
      into.bucket.push_back({into.sample_count, bound});
    }
    into.sample_sum = static_cast<double>(counted.sum.value()) / unit;
  }

  std::vector<MetricFamily> families;

 private:
  MetricFamily& family(const char* name, const char* help, MetricType type) {
    return families.emplace_back(MetricFamily{std::string{"burstd_"} + name, help, type, {}});
  }

  static ClientMetric& add(MetricFamily& family, unsigned worker, const Counter& counter) {
    ClientMetric& metric = family.metric.emplace_back();
    metric.label.push_back({"worker", std::to_string(worker)});
    metric.counter.value = static_cast<double>(counter.value());
    return metric;
  }

  const relay::Channels& channels_;
};

}  // namespace burst::control
