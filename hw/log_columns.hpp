#pragma once

#include <algorithm>
#include <functional>
#include <string>
#include <vector>

#include "results/hdf5/hdf5.hpp"
#include "sim/vectors.hpp"

namespace ttserve {

/// Writes one dataset for each figure of a list's entries.
template <class Entry>
class LogColumns {
 public:
  LogColumns(const h5::Group& group, const std::vector<Entry>& entries)
      : group_(&group), entries_(&entries) {}

  template <class Figure>
  void add(const char* name, const char* unit, Figure figure,
           h5::Type type = h5::Type::real) const {
    std::vector<double> values;
    values.reserve(entries_->size());
    for (const Entry& entry : *entries_) {
      values.push_back(static_cast<double>(std::invoke(figure, entry)));
    }
    group_->add_numbers(name, values, unit, {}, type);
  }

  /// An empty vector is a row of absent values.
  template <class Figure>
  void add_wide(const char* name, const char* unit, Figure figure, std::size_t width) const {
    std::vector<double> values(entries_->size() * width, absent);
    for (std::size_t row = 0; row < entries_->size(); ++row) {
      const auto& vector = std::invoke(figure, (*entries_)[row]);
      std::copy(vector.begin(), vector.end(), &values[row * width]);
    }
    group_->add_numbers(name, values, unit, {entries_->size(), width});
  }

  template <class Figure>
  void add_texts(const char* name, Figure figure) const {
    std::vector<std::string> texts;
    texts.reserve(entries_->size());
    for (const Entry& entry : *entries_) {
      texts.emplace_back(std::invoke(figure, entry));
    }
    group_->add_texts(name, texts);
  }

 private:
  const h5::Group* group_;
  const std::vector<Entry>* entries_;
};

}  // namespace ttserve
