// Keeps the workers' leg tables large enough, and tells a worker of the legs that have borrowed its
// ports from another.
#pragma once

#include "control/sessions/plan.hpp"

namespace burst::control {

class LegTables {
 public:
  LegTables(const PortPlan& ports, std::vector<Arenas>& arenas, Courier& courier);

  // Adds to the parcel what must precede the plan's legs. A leg that stays to carry a Disconnect
  // is left to remove().
  void prepare_for(const Plan& plan, unsigned worker, Parcel& parcel);
  void remove(const relay::Route& route, unsigned worker);

 private:
  struct Table {
    Arena::Owned<relay::LegTable::Shard::Slot> slots;
    std::size_t size = 0;
    std::size_t legs = 0;
  };

  Table& table_for(const relay::Route& route, unsigned worker);
  void count_in(const relay::Route& route, unsigned worker, Parcel& parcel);
  void redirect(const relay::Route& route, unsigned worker, bool begins);
  void send_redirects();

  const PortPlan& ports_;
  std::vector<Arenas>& arenas_;
  Courier& courier_;
  std::vector<std::array<Table, shard_count>> tables_;  // By worker, then by the port's shard.
  std::vector<Parcel> redirects_;                       // By worker.
};

}  // namespace burst::control
