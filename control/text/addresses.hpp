// Addresses as people write them.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "burst/address.hpp"

namespace burst::control {

struct Prefix {
  IpAddress address;
  unsigned length = 0;  // In bits of its own family.

  bool contains(const IpAddress& other) const noexcept;
};

std::optional<IpAddress> parse_ip(std::string_view text);
std::optional<Endpoint> parse_endpoint(std::string_view text);
std::optional<Prefix> parse_prefix(std::string_view text);
std::optional<Mac> parse_mac(std::string_view text);
std::optional<std::uint64_t> parse_unsigned(std::string_view text);

std::string to_string(const IpAddress& address);
std::string to_string(const Endpoint& endpoint);
std::string to_string(const Mac& mac);

}  // namespace burst::control
