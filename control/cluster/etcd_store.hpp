#pragma once

#include <deque>
#include <unordered_map>

#include "control/cluster/etcd.hpp"
#include "control/cluster/layout.hpp"
#include "control/store/store.hpp"

namespace burst::control {

// A seat's sessions in etcd. The writes that arrive during one transaction make up the next, which
// happens only if the node still holds the seat and no later one has happened.
class EtcdStore final : public Store {
 public:
  struct Loaded {
    std::string failure;
    StoredState state;
    etcd::Revision fence = 0;  // For as long as the fence has this revision, the state is current.
  };

  EtcdStore(etcd::Client& client, Layout layout, Post post)
      : client_{client}, layout_{std::move(layout)}, post_{std::move(post)} {}

  // Turns to this seat. Requires: it is idle.
  void load(std::string seat, std::uint32_t life, std::function<void(Loaded)> done);

  // The lease on which the node holds the seat.
  void allow_writes(etcd::LeaseId lease) { lease_ = lease; }
  void refuse_writes(std::string reason, bool is_leaving);
  bool is_idle() const noexcept { return jobs_.empty(); }

  void write(StoreWrite write, Done done) override;
  bool can_amend(const std::string& session, std::size_t bytes) const override;
  bool is_shared() const override { return true; }

 private:
  struct Job {
    StoreWrite write;
    Done done;
    std::size_t weight;  // What it counts for in `weights_`.
  };
  struct Loading;
  using Finished = std::vector<std::pair<Done, std::optional<WriteFailure>>>;

  void load_page(const std::shared_ptr<Loading>& loading, std::string from);
  void load_vacated_ports(const std::shared_ptr<Loading>& loading);
  void send_batch();
  etcd::Operation operation_for(StoreWrite& write, const std::string& stamp) const;
  void look_up_refused_batch(const std::string& stamp);
  // The function says whether the session of the batch's nth write is another seat's.
  void finish_batch(const std::function<bool(std::size_t)>& is_anothers);
  void fail_batch(const std::string& cause);
  void fail_batch(WriteFailure failure);
  void go_on(const Finished& finished);
  void note_weight(const Job& job);
  void fail(Done done, WriteFailure failure) const;
  WriteFailure obstruction() const;

  etcd::Client& client_;
  const Layout layout_;
  const Post post_;
  std::string seat_;
  std::uint32_t life_ = 0;
  std::uint64_t batches_ = 0;
  etcd::LeaseId lease_ = 0;
  std::string obstacle_;  // Why there is no lease.
  bool is_leaving_ = false;
  // The most that each session would take as one value: amendments count as if incompressible.
  std::unordered_map<std::string, std::size_t> weights_;
  std::deque<Job> jobs_;
  std::size_t jobs_sent_ = 0;  // The first so many.
};

}  // namespace burst::control
