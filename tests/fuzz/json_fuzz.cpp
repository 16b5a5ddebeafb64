#include "scenarios/text/json.hpp"
#include "scenarios/text/text_file.hpp"
#include "tests/fuzz/fuzz.hpp"

void ttserve::fuzz(const std::string& bytes) {
  const auto json =
      read_or_refuse([&] { return parse_json(decode_text(bytes, "input"), "input"); });
  if (json) {
    require(parse_json(json_page(*json), "page").same_as(*json), "printed JSON reads the same");
  }
}
