#pragma once

#include <cstdint>
#include <string>

namespace ttserve {

inline constexpr std::uint32_t loopback_address = 0x7f000001;

/// An IPv4 address and port, in the host's byte order. RSI has no other kind.
struct Endpoint {
  std::uint32_t address = loopback_address;
  std::uint16_t port = 0;

  [[nodiscard]] bool is_loopback() const { return address >> 24U == loopback_address >> 24U; }
  [[nodiscard]] std::string address_text() const;
  [[nodiscard]] std::string text() const;

  bool operator==(const Endpoint&) const = default;
};

/// Reads four numbers with dots; a name is never looked up. Throws InputError.
std::uint32_t parse_address(const std::string& text);

/// Reads ADDRESS:PORT, or ADDRESS alone. Throws InputError.
Endpoint parse_endpoint(const std::string& text, std::uint16_t default_port);

}  // namespace ttserve
