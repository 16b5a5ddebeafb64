#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "hw/rsi/endpoint.hpp"

namespace ttserve {

inline constexpr std::size_t largest_datagram = 65536;

/// By the clock that stamps a datagram's arrival.
double unix_now_s();

struct Datagram {
  std::string_view text;
  Endpoint sender;
  double queued_s = 0;  ///< How long it lay in the kernel before it was read.
};

/// A bound socket. Only the constructor allocates or throws.
class UdpSocket {
 public:
  /// Port 0 takes any free one. Throws InputError.
  explicit UdpSocket(const Endpoint& local);
  UdpSocket(const UdpSocket&) = delete;
  UdpSocket& operator=(const UdpSocket&) = delete;
  ~UdpSocket();

  [[nodiscard]] Endpoint local() const;

  /// Waits for the next datagram, whose text is then in `buffer`.
  [[nodiscard]] std::optional<Datagram> receive(std::span<char> buffer, int wait_ms) const;

  /// Never waits: a datagram that cannot go at once is lost, like any other.
  void send(std::string_view text, const Endpoint& to) const;

 private:
  int descriptor_;
};

}  // namespace ttserve
