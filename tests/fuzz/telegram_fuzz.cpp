#include <vector>

#include "hw/rsi/telegram.hpp"
#include "tests/fuzz/fuzz.hpp"

void ttserve::fuzz(const std::string& bytes) {
  // Unlike a string, this has no spare byte in which reading too far would go unseen.
  const std::vector<char> datagram(bytes.begin(), bytes.end());
  const std::optional<Telegram> telegram = parse_telegram({datagram.data(), datagram.size()});
  if (telegram && telegram->measured_rad) {
    require(telegram->measured_rad->size() == rsi_axes && telegram->measured_rad->allFinite(),
            "a pose has six finite angles");
  }
}
