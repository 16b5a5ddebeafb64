#include "results/analysis/reason_kinds.hpp"

#include <cctype>

namespace ttserve {
namespace {

/// Each figure becomes "#". A name such as A1 is no figure.
std::string without_figures(const std::string& text) {
  std::string masked;
  for (std::size_t at = 0; at < text.size();) {
    const std::size_t digit = at + (text[at] == '-' ? 1 : 0);
    const bool starts_word = at == 0 || text[at - 1] == ' ' || text[at - 1] == '(';
    if (starts_word && std::isdigit(static_cast<unsigned char>(text[digit])) != 0) {
      masked += '#';
      at = text.find_first_not_of("0123456789.e+-", digit);
    } else {
      masked += text[at++];
    }
  }
  return masked;
}

}  // namespace

int ReasonKinds::place_of(const std::string& reason) {
  const auto [entry, is_new] = places_.emplace(without_figures(reason), reasons_.size());
  if (is_new) {
    reasons_.push_back(reason);
  } else if (reasons_[entry->second] != reason) {
    reasons_[entry->second] = entry->first;
  }
  return entry->second;
}

}  // namespace ttserve
