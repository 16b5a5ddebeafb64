#include "results/analysis/text_table.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "scenarios/text/words.hpp"
#include "sim/input_error.hpp"

namespace ttserve {

TextTable::TextTable(std::string name, std::string title, std::string note)
    : name(std::move(name)), title(std::move(title)), note(std::move(note)) {}

TextTable& TextTable::row() {
  if (rows_ > 0 && cells_in_row_ != columns_.size()) {
    throw std::logic_error("a row of table " + name + " is short of cells");
  }
  ++rows_;
  cells_in_row_ = 0;
  return *this;
}

TextColumn& TextTable::next_column(std::string_view key, std::string_view heading, CellKind kind) {
  if (rows_ == 1 && cells_in_row_ == columns_.size()) {
    columns_.push_back({std::string(key), std::string(heading), kind});
  }
  if (cells_in_row_ == columns_.size() || columns_[cells_in_row_].key != key) {
    throw std::logic_error("the rows of table " + name + " differ at " + std::string(key));
  }
  return columns_[cells_in_row_++];
}

TextTable& TextTable::text(std::string_view key, std::string_view heading, std::string value) {
  TextColumn& column = next_column(key, heading, CellKind::text);
  column.numbers.push_back(static_cast<double>(column.texts.size()));
  column.texts.push_back(std::move(value));
  return *this;
}

TextTable& TextTable::count(std::string_view key, std::string_view heading, double value) {
  next_column(key, heading, CellKind::count).numbers.push_back(value);
  return *this;
}

TextTable& TextTable::number(std::string_view key, std::string_view heading, double value) {
  next_column(key, heading, CellKind::number).numbers.push_back(value);
  return *this;
}

TextTable& TextTable::percent(std::string_view key, std::string_view heading, double value) {
  next_column(key, heading, CellKind::percent).numbers.push_back(value);
  return *this;
}

TextTable& TextTable::spread(std::string_view key, std::string_view heading, Spread value) {
  TextColumn& column = next_column(key, heading, CellKind::spread);
  column.numbers.push_back(value.median);
  column.p95s.push_back(value.p95);
  return *this;
}

void TextTable::add_column(TextColumn column) {
  if (!columns_.empty() && column.numbers.size() != rows_) {
    throw std::logic_error("the columns of table " + name + " differ at " + column.key);
  }
  rows_ = column.numbers.size();
  columns_.push_back(std::move(column));
}

std::size_t place_of_table(const std::vector<std::string>& names, const std::string& name) {
  const auto found = std::find(names.begin(), names.end(), name);
  if (found == names.end()) {
    throw InputError("there is no table '" + name + "'; there are " + joined(names));
  }
  return found - names.begin();
}

}  // namespace ttserve
