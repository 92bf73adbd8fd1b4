#include "control/cluster/etcd_store.hpp"

#include <zlib.h>

#include <charconv>

#include "control/store/vacated_ports.hpp"

namespace burst::control {
namespace {

// By default etcd takes 128 operations and 1.5 MiB in a request.
constexpr std::size_t batch_writes_max = 120;
constexpr std::size_t batch_bytes_max = 1'400'000;
constexpr std::size_t keys_per_write = 8;
// The rest of a batch is room for a crisis and for what the relay changes by itself.
constexpr std::size_t grown_bytes_max = 1'200'000;

constexpr std::int64_t records_per_page = 2000;
constexpr std::chrono::seconds patience_per_page{10};
constexpr std::size_t compressed_from = 1024;
constexpr std::size_t deflate_ratio_max = 1032;

// A value is ":RECORD", or "SIZE:DEFLATED_RECORD".
std::string packed(const std::string& record) {
  if (record.size() < compressed_from) return ':' + record;
  uLongf size = compressBound(record.size());
  std::string deflated(size, '\0');
  if (compress2(reinterpret_cast<Bytef*>(deflated.data()), &size,
                reinterpret_cast<const Bytef*>(record.data()), record.size(),
                Z_BEST_SPEED) != Z_OK) {
    return ':' + record;
  }
  return std::to_string(record.size()).append(":").append(deflated, 0, size);
}

std::optional<std::string> unpacked(std::string_view value) {
  const std::size_t colon = value.find(':');
  if (colon == std::string_view::npos) return std::nullopt;
  const std::string_view content = value.substr(colon + 1);
  if (colon == 0) return std::string{content};
  uLongf size = 0;
  std::from_chars(value.begin(), value.end(), size);
  if (size > content.size() * deflate_ratio_max) return std::nullopt;
  std::string record(size, '\0');
  const int result = uncompress(reinterpret_cast<Bytef*>(record.data()), &size,
                                reinterpret_cast<const Bytef*>(content.data()), content.size());
  if (result != Z_OK || size != record.size()) return std::nullopt;
  return record;
}

// Without slashes, so that no session's records lie among another's.
std::string key_part_for(std::string_view name) {
  std::string part;
  for (const char c : name) part += c == '/' ? "%2F" : c == '%' ? "%25" : std::string{c};
  return part;
}

std::string name_in_key_part(std::string_view part) {
  std::string name;
  for (std::size_t at = 0; at < part.size(); at += part[at] == '%' ? 3 : 1) {
    name += part.substr(at, 3) == "%2F" ? '/' : part[at];
  }
  return name;
}

}  // namespace

struct EtcdStore::Loading {
  Loaded loaded;
  std::function<void(Loaded)> done;
};

void EtcdStore::load(std::string seat, std::uint32_t life, std::function<void(Loaded)> done) {
  seat_ = std::move(seat);
  life_ = life;
  weights_.clear();
  load_page(std::make_shared<Loading>(Loading{{.state = {life}}, std::move(done)}),
            layout_.records(seat_));
}

void EtcdStore::load_page(const std::shared_ptr<Loading>& loading, std::string from) {
  const etcd::Range all = etcd::Range::under(layout_.records(seat_));
  const auto take_page = [this, loading, skip = all.first.size()](const etcd::Outcome& outcome) {
    if (!outcome.happened) return loading->done({"etcd failed: " + outcome.failure});
    auto& [failure, state, fence] = loading->loaded;
    const auto& fences = outcome.results[0].entries;
    if (fence == 0 && !fences.empty()) fence = fences.front().revision;

    const etcd::Outcome::Result& page = outcome.results[1];
    for (const etcd::Entry& entry : page.entries) {
      std::string name = name_in_key_part(entry.key.substr(skip, entry.key.rfind('/') - skip));
      auto record = unpacked(entry.value);
      if (!record) return loading->done({fmt::format("{} is damaged", entry.key)});
      if (state.sessions.empty() || state.sessions.back().name != name) {
        weights_[name] = entry.value.size();
        state.sessions.push_back({std::move(name)});
      } else {
        weights_[name] += record->size();
      }
      state.sessions.back().records.push_back(std::move(*record));
    }
    page.has_more && !page.entries.empty() ? load_page(loading, page.entries.back().key + '\0')
                                           : load_vacated_ports(loading);
  };
  client_.transact({.operations = {etcd::get({layout_.fence(seat_)}),
                                   etcd::get({std::move(from), all.end}, records_per_page)}},
                   take_page, patience_per_page);
}

void EtcdStore::load_vacated_ports(const std::shared_ptr<Loading>& loading) {
  const auto finish = [loading](const etcd::Outcome& outcome) {
    if (!outcome.happened) return loading->done({"etcd failed: " + outcome.failure});
    for (const etcd::Entry& entry : outcome.results[0].entries) {
      decode_vacated_ports(entry.value, loading->loaded.state.vacated_ports);
    }
    loading->done(std::move(loading->loaded));
  };
  const etcd::Range running{layout_.quarantine(seat_, unix_seconds()),
                            etcd::Range::under(layout_.quarantine(seat_)).end};
  client_.transact({.operations = {etcd::get(running)}}, finish, patience_per_page);
}

void EtcdStore::refuse_writes(std::string reason, bool is_leaving) {
  lease_ = 0;
  obstacle_ = std::move(reason);
  is_leaving_ = is_leaving;
}

WriteFailure EtcdStore::obstruction() const {
  return {{Status::unavailable, "{}", obstacle_}, false, is_leaving_};
}

bool EtcdStore::can_amend(const std::string& session, std::size_t bytes) const {
  const auto weight = weights_.find(session);
  return weight != weights_.end() && weight->second + bytes <= grown_bytes_max;
}

void EtcdStore::write(StoreWrite write, Done done) {
  if (!lease_) return fail(std::move(done), obstruction());
  const std::size_t plain_size = write.record.size();
  write.record = packed(write.record);
  const std::size_t limit = write.may_grow ? grown_bytes_max : batch_bytes_max;
  if (write.record.size() > limit) {
    return fail(std::move(done),
                {{Status::too_large, "the session takes {} bytes in etcd, and {} is the limit",
                  write.record.size(), limit},
                 false});
  }
  const std::size_t weight =
      write.kind == StoreWrite::Kind::amend ? plain_size : write.record.size();
  jobs_.push_back({std::move(write), std::move(done), weight});
  if (jobs_sent_ == 0) send_batch();
}

void EtcdStore::fail(Done done, WriteFailure failure) const {
  post_([done = std::move(done), failure = std::move(failure)] { done(failure); });
}

void EtcdStore::send_batch() {
  const std::string stamp = Layout::stamp(life_, ++batches_);
  etcd::Transaction batch{{etcd::has_lease(layout_.holder(seat_), lease_),
                           etcd::has_value_below(layout_.fence(seat_), stamp)}};
  const std::size_t key_size = layout_.records(seat_).size() + stamp.size();
  std::vector<std::uint64_t> vacated;
  for (std::size_t bytes = 0; jobs_sent_ < std::min(jobs_.size(), batch_writes_max); ++jobs_sent_) {
    StoreWrite& write = jobs_[jobs_sent_].write;
    bytes += write.record.size() + keys_per_write * (key_size + 2 * write.session.size()) +
             write.vacated_ports.size() * sizeof(std::uint64_t);
    if (bytes > batch_bytes_max && jobs_sent_ > 0) break;
    batch.operations.push_back(operation_for(write, stamp));
    vacated.insert(vacated.end(), write.vacated_ports.begin(), write.vacated_ports.end());
  }
  if (!vacated.empty()) {
    const std::int64_t now = unix_seconds(), ends = now + jobs_.front().write.quarantine.count();
    batch.operations.push_back(
        etcd::erase({layout_.quarantine(seat_), layout_.quarantine(seat_, now)}));
    batch.operations.push_back(
        etcd::put(layout_.quarantine(seat_, ends) + stamp, encode_vacated_ports(vacated)));
  }
  batch.operations.push_back(etcd::put(layout_.fence(seat_), stamp));
  client_.transact(batch, [this, stamp](const etcd::Outcome& outcome) {
    if (!outcome.failure.empty()) return fail_batch(outcome.failure);
    if (!outcome.happened) return look_up_refused_batch(stamp);
    finish_batch([&](std::size_t n) { return outcome.results[n].was_vetoed; });
  });
}

// libcurl and proxies send a request again when its connection breaks. The fence then refuses the
// copy, though the first one may have landed.
void EtcdStore::look_up_refused_batch(const std::string& stamp) {
  etcd::Transaction lookup;
  for (std::size_t n = 0; n < jobs_sent_; ++n) {
    lookup.operations.push_back(etcd::get({layout_.owner(jobs_[n].write.session)}));
  }
  lookup.operations.push_back(etcd::get({layout_.fence(seat_)}));
  client_.transact(lookup, [this, stamp](const etcd::Outcome& outcome) {
    if (!outcome.happened) return fail_batch(outcome.failure);
    const auto value_in = [&](std::size_t n) {
      const auto& entries = outcome.results[n].entries;
      return entries.empty() ? std::string{} : entries.front().value;
    };
    const std::string fence = value_in(jobs_sent_);
    if (fence == stamp) return finish_batch([&](std::size_t n) { return value_in(n) != seat_; });
    // A later stamp is that of the seat's next holder.
    fail_batch(
        {{Status::unavailable, "this node's hold on its seat has lapsed"}, true, fence > stamp});
  });
}

etcd::Operation EtcdStore::operation_for(StoreWrite& write, const std::string& stamp) const {
  const std::string owner = layout_.owner(write.session);
  const std::string records = layout_.records(seat_) + key_part_for(write.session) + '/';
  std::vector<etcd::Operation> steps;
  switch (write.kind) {
    case StoreWrite::Kind::replace:
      steps = {etcd::put(owner, seat_), etcd::erase({records, records + stamp})};
      [[fallthrough]];
    case StoreWrite::Kind::amend:
      steps.push_back(etcd::put(records + stamp, std::move(write.record)));
      break;
    case StoreWrite::Kind::erase:
      steps = {etcd::erase({owner}), etcd::erase(etcd::Range::under(records))};
      break;
  }
  return etcd::unless(etcd::has_other_value(owner, seat_), std::move(steps));
}

void EtcdStore::note_weight(const Job& job) {
  const std::string& session = job.write.session;
  switch (job.write.kind) {
    case StoreWrite::Kind::amend: weights_[session] += job.weight; break;
    case StoreWrite::Kind::replace: weights_[session] = job.weight; break;
    case StoreWrite::Kind::erase: weights_.erase(session); break;
  }
}

void EtcdStore::finish_batch(const std::function<bool(std::size_t)>& is_anothers) {
  Finished finished;
  for (std::size_t n = 0; n < jobs_sent_; ++n, jobs_.pop_front()) {
    auto& [write, done, weight] = jobs_.front();
    auto& failure = finished.emplace_back(std::move(done), std::nullopt).second;
    if (write.kind != StoreWrite::Kind::erase && is_anothers(n)) {
      failure = {{Status::conflict, "session \"{}\" is another node's", write.session}, false};
    } else {
      note_weight(jobs_.front());
    }
  }
  go_on(finished);
}

void EtcdStore::fail_batch(const std::string& cause) {
  fail_batch({{Status::unavailable, "etcd did not take the change: {}", cause}, true});
}

// Those that waited behind a failure would only wait as long again.
void EtcdStore::fail_batch(WriteFailure failure) {
  Finished finished;
  for (std::size_t n = 0; !jobs_.empty(); ++n, jobs_.pop_front()) {
    failure.may_have_landed = n < jobs_sent_;
    finished.emplace_back(std::move(jobs_.front().done), failure);
  }
  go_on(finished);
}

void EtcdStore::go_on(const Finished& finished) {
  jobs_sent_ = 0;
  for (; !lease_ && !jobs_.empty(); jobs_.pop_front()) {
    fail(std::move(jobs_.front().done), obstruction());
  }
  if (!jobs_.empty()) send_batch();
  for (const auto& [done, failure] : finished) done(failure);
}

}  // namespace burst::control
