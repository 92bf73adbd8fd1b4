// Stands behind the steering calls, and says which queue a packet would then reach.
#pragma once

#include <list>
#include <optional>

#include "dataplane/net/nic_plan.hpp"
#include "dataplane/net/steering_setup.hpp"

namespace burst::test {

// nic_drivers.hpp has the values, each with its source.
struct NicTraits {
  enum class Masks : std::uint8_t { refused, dropped, honoured };
  enum class HashRules : std::uint8_t {
    refused,
    narrow,
    narrow_with_protocol,
    hash_only_that_type
  };

  net::Capabilities reported;
  Masks masks = Masks::refused;
  bool takes_a_ranges_first_port = false;  // Or else it refuses a range.
  bool refuses_queue_zero = false;
  HashRules hash_rules = HashRules::refused;
  bool destroying_a_hash_rule_stops_hashing = false;
  bool key_wipes_hash_rules = false;
  bool key_waits_for_table = false;
  bool refuses_keys = false;
  bool four_tuple_has_protocol = false;
  unsigned rules_max = 1000;
};

struct NicPacket {
  bool is_ipv6;
  std::uint16_t port;
  std::uint32_t sender;  // Its address and source port are made from this.
};

// One at a time.
class NicModel {
 public:
  NicModel(const NicTraits& traits, unsigned queues);

  static net::SteeringCalls calls();
  unsigned queue_of(const NicPacket& packet) const;
  std::size_t queue_rules() const;

 private:
  enum class Input : std::uint8_t { nothing, four_tuple, addresses_and_port, port };
  struct Rule {
    bool is_ipv6 = false;
    std::optional<net::PortBlock> block;  // Without one, it is a hash rule.
  };

  rte_flow* create(const rte_flow_item* pattern, const rte_flow_action& action);
  bool take_hash_rule(bool is_ipv6, std::uint64_t types);
  std::optional<net::PortBlock> read_block(const rte_flow_item& udp, unsigned queue) const;
  int destroy(const void* rule);
  int set_hash(const rte_eth_rss_conf& hash);
  int set_table(const rte_eth_rss_reta_entry64* groups, unsigned size);
  std::vector<std::uint16_t> input_of(const NicPacket& packet) const;

  static inline NicModel* current_ = nullptr;
  NicTraits traits_;
  std::list<Rule> rules_;
  std::array<Input, 2> inputs_{Input::four_tuple, Input::four_tuple};  // Of IPv4 and IPv6.
  std::vector<std::uint8_t> stored_key_;
  std::vector<std::uint8_t> key_;
  std::vector<unsigned> table_;
};

}  // namespace burst::test
