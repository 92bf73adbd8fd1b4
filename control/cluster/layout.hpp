#pragma once

#include <fmt/core.h>

#include <string>

namespace burst::control {

// A cluster's keys in etcd, below its prefix:
//
//   format                             the version of this layout
//   roster/nodes/NODE                  its role and load; on its lease
//   roster/seats/SEAT                  its addresses and its life
//   roster/holders/SEAT                a node's name; on that node's lease
//   roster/offers/SEAT                 a hand-over under way; on the holder's lease
//   probe                              never there; a write is tried, to see if etcd takes any
//   fences/SEAT                        the stamp of its last write
//   names/SESSION                      the seat that owns it
//   records/SEAT/ESCAPED_SESSION/STAMP a record; an empty one while the session is being deleted
//   quarantine/SEAT/ENDS-STAMP         ports that members have given up, until a Unix time
struct Layout {
  static constexpr unsigned version = 1;

  std::string format() const { return prefix + "format"; }
  std::string probe() const { return prefix + "probe"; }
  std::string roster() const { return prefix + "roster/"; }
  std::string node(const std::string& name) const { return roster() + "nodes/" + name; }
  std::string seat(const std::string& name) const { return roster() + "seats/" + name; }
  std::string holder(const std::string& name) const { return roster() + "holders/" + name; }
  std::string offer(const std::string& name) const { return roster() + "offers/" + name; }
  std::string fence(const std::string& name) const { return prefix + "fences/" + name; }
  std::string owner(const std::string& session) const { return prefix + "names/" + session; }
  std::string records(const std::string& name) const { return prefix + "records/" + name + '/'; }
  std::string quarantine(const std::string& name) const {
    return prefix + "quarantine/" + name + '/';
  }
  std::string quarantine(const std::string& name, std::int64_t ends) const {
    return fmt::format("{}{:012}-", quarantine(name), ends);
  }

  // As text, stamps sort in the order of the writes.
  static std::string stamp(std::uint32_t life, std::uint64_t write) {
    return fmt::format("{:08x}-{:012x}", life, write);
  }

  std::string prefix;
};

}  // namespace burst::control
