#include "control/text/addresses.hpp"

#include <arpa/inet.h>

#include <fmt/compile.h>

#include <charconv>

namespace burst::control {
namespace {

constexpr std::size_t ipv4_at = 12;

template <class Number>
std::optional<Number> parse_number(std::string_view text, int base) {
  Number number = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number, base);
  return error == std::errc{} && end == text.end() ? std::optional{number} : std::nullopt;
}

}  // namespace

bool Prefix::contains(const IpAddress& other) const noexcept {
  if (address.is_ipv4() != other.is_ipv4()) return false;
  const unsigned bits = length + (address.is_ipv4() ? 8 * ipv4_at : 0);
  const unsigned whole = bits / 8;
  return std::memcmp(address.octets.data(), other.octets.data(), whole) == 0 &&
         (bits % 8 == 0 || (address.octets[whole] ^ other.octets[whole]) >> (8 - bits % 8) == 0);
}

std::optional<std::uint64_t> parse_unsigned(std::string_view text) {
  return parse_number<std::uint64_t>(text, 10);
}

std::optional<IpAddress> parse_ip(std::string_view text) {
  if (text.find('\0') != std::string_view::npos) return std::nullopt;
  const std::string terminated{text};
  IpAddress address;
  if (inet_pton(AF_INET, terminated.c_str(), address.octets.data()) == 1) {
    return IpAddress::from_ipv4(address.octets.data());
  }
  if (inet_pton(AF_INET6, terminated.c_str(), address.octets.data()) == 1) return address;
  return std::nullopt;
}

std::optional<Endpoint> parse_endpoint(std::string_view text) {
  const std::size_t colon = text.rfind(':');
  if (colon == std::string_view::npos) return std::nullopt;
  std::string_view host = text.substr(0, colon);
  if (host.starts_with('[') && host.ends_with(']')) {
    host = host.substr(1, host.size() - 2);
  } else if (host.find(':') != std::string_view::npos) {
    return std::nullopt;
  }
  const auto address = parse_ip(host);
  const auto port = parse_number<std::uint16_t>(text.substr(colon + 1), 10);
  if (!address || !port) return std::nullopt;
  return Endpoint{*address, *port};
}

std::optional<Prefix> parse_prefix(std::string_view text) {
  const std::size_t slash = text.find('/');
  if (slash == std::string_view::npos) return std::nullopt;
  const auto address = parse_ip(text.substr(0, slash));
  const auto length = parse_number<unsigned>(text.substr(slash + 1), 10);
  if (!address || !length || *length > (address->is_ipv4() ? 32U : 128U)) return std::nullopt;
  return Prefix{*address, *length};
}

std::optional<Mac> parse_mac(std::string_view text) {
  Mac mac;
  if (text.size() != 3 * mac.octets.size() - 1) return std::nullopt;
  for (std::size_t n = 0; n < mac.octets.size(); ++n) {
    const auto octet = parse_number<std::uint8_t>(text.substr(3 * n, 2), 16);
    if (!octet || (n > 0 && text[3 * n - 1] != ':' && text[3 * n - 1] != '-')) return std::nullopt;
    mac.octets[n] = *octet;
  }
  return mac;
}

std::string to_string(const IpAddress& address) {
  const auto& octets = address.octets;
  if (address.is_ipv4()) {
    return fmt::format(FMT_COMPILE("{}.{}.{}.{}"), octets[12], octets[13], octets[14], octets[15]);
  }
  std::array<char, INET6_ADDRSTRLEN> text{};
  return inet_ntop(AF_INET6, octets.data(), text.data(), text.size());
}

std::string to_string(const Endpoint& endpoint) {
  const std::string host = to_string(endpoint.address);
  return endpoint.address.is_ipv4() ? fmt::format(FMT_COMPILE("{}:{}"), host, endpoint.port)
                                    : fmt::format("[{}]:{}", host, endpoint.port);
}

std::string to_string(const Mac& mac) { return fmt::format("{:02x}", fmt::join(mac.octets, ":")); }

}  // namespace burst::control
