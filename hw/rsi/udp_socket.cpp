#include "hw/rsi/udp_socket.hpp"

#include <fmt/format.h>
#include <netinet/in.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <chrono>
#include <cstring>
#include <ctime>

#include "sim/input_error.hpp"

namespace ttserve {
namespace {

sockaddr_in socket_address(const Endpoint& endpoint) {
  return {AF_INET, htons(endpoint.port), {htonl(endpoint.address)}};
}

Endpoint endpoint_of(const sockaddr_in& address) {
  return {ntohl(address.sin_addr.s_addr), ntohs(address.sin_port)};
}

double time_queued_s(msghdr& message) {
  const cmsghdr* control = CMSG_FIRSTHDR(&message);
  if (control == nullptr || control->cmsg_type != SCM_TIMESTAMPNS) {
    return 0;
  }
  timespec arrived{};
  timespec now{};
  std::memcpy(&arrived, CMSG_DATA(control), sizeof arrived);
  clock_gettime(CLOCK_REALTIME, &now);
  return std::max(0.0, static_cast<double>(now.tv_sec - arrived.tv_sec) +
                           1e-9 * static_cast<double>(now.tv_nsec - arrived.tv_nsec));
}

}  // namespace

double unix_now_s() {
  return std::chrono::duration<double>(std::chrono::system_clock::now().time_since_epoch()).count();
}

UdpSocket::UdpSocket(const Endpoint& local)
    : descriptor_(socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)) {
  const sockaddr_in address = socket_address(local);
  if (descriptor_ < 0 ||
      bind(descriptor_, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
    const int error = errno;
    close(descriptor_);
    throw InputError(fmt::format(
        "cannot listen on {}: {}", local.text(),
        error == EADDRNOTAVAIL ? "that is no address of this computer" : std::strerror(error)));
  }
  const int on = 1;
  setsockopt(descriptor_, SOL_SOCKET, SO_TIMESTAMPNS, &on, sizeof on);
}

UdpSocket::~UdpSocket() { close(descriptor_); }

Endpoint UdpSocket::local() const {
  sockaddr_in address{};
  socklen_t size = sizeof address;
  getsockname(descriptor_, reinterpret_cast<sockaddr*>(&address), &size);
  return endpoint_of(address);
}

std::optional<Datagram> UdpSocket::receive(std::span<char> buffer, int wait_ms) const {
  pollfd readable{descriptor_, POLLIN, 0};
  if (poll(&readable, 1, wait_ms) <= 0) {
    return std::nullopt;
  }
  sockaddr_in sender{};
  iovec content{buffer.data(), buffer.size()};
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(timespec))> control{};
  msghdr message{};
  message.msg_name = &sender;
  message.msg_namelen = sizeof sender;
  message.msg_iov = &content;
  message.msg_iovlen = 1;
  message.msg_control = control.data();
  message.msg_controllen = control.size();
  const ssize_t size = recvmsg(descriptor_, &message, 0);
  if (size < 0) {
    return std::nullopt;
  }
  return Datagram{
      {buffer.data(), static_cast<std::size_t>(size)}, endpoint_of(sender), time_queued_s(message)};
}

void UdpSocket::send(std::string_view text, const Endpoint& to) const {
  const sockaddr_in address = socket_address(to);
  sendto(descriptor_, text.data(), text.size(), 0, reinterpret_cast<const sockaddr*>(&address),
         sizeof address);
}

}  // namespace ttserve
