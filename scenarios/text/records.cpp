#include "scenarios/text/records.hpp"

#include <algorithm>

#include "scenarios/text/words.hpp"

namespace ttserve {
namespace {

class RecordCursor {
 public:
  RecordCursor(std::string_view text, char separator) : text_(text), separator_(separator) {}

  [[nodiscard]] std::size_t position() const { return position_; }
  [[nodiscard]] bool at(char letter) const {
    return position_ < text_.size() && text_[position_] == letter;
  }
  [[nodiscard]] bool at_line_end() const { return position_ >= text_.size() || at('\n'); }
  [[nodiscard]] bool at_cell_end() const {
    return at_line_end() || at(separator_) || (separator_ == ' ' && at('\t'));
  }

  void skip_padding() {
    while (at(' ') || (at('\t') && separator_ != '\t')) {
      ++position_;
    }
  }

  void skip_separator() { position_ += separator_ == ' ' ? 0 : 1; }

  std::string_view plain_cell() {
    const std::size_t start = position_;
    while (!at_cell_end()) {
      ++position_;
    }
    return text_.substr(start, position_ - start);
  }

  /// From the opening quote. False unless the closing one ends the cell.
  bool quoted_cell(std::string_view& cell) {
    const std::size_t start = position_ + 1;
    do {
      position_ = text_.find('"', position_ + 1);
      if (position_ == std::string_view::npos) {
        return false;
      }
      ++position_;
    } while (at('"'));
    cell = text_.substr(start, position_ - 1 - start);
    return trimmed(plain_cell()).empty();
  }

 private:
  std::string_view text_;
  char separator_;
  std::size_t position_ = 0;
};

}  // namespace

void split_record(std::string_view text, char separator, Record& record) {
  record.cells.clear();
  record.well_quoted = true;
  RecordCursor cursor(text, separator);
  while (true) {
    cursor.skip_padding();
    if (separator == ' ' && cursor.at_line_end()) {
      break;
    }
    std::string_view cell;
    if (!cursor.at('"')) {
      cell = cursor.plain_cell();
    } else if (!cursor.quoted_cell(cell)) {
      record.well_quoted = false;
      record.size = first_line(text).size();
      return;
    }
    record.cells.push_back(trimmed(cell));
    if (cursor.at_line_end()) {
      break;
    }
    cursor.skip_separator();
  }
  record.size = std::min(cursor.position() + 1, text.size());
}

std::string_view first_line(std::string_view text) {
  return text.substr(0, std::min(text.find('\n'), text.size()) + 1);
}

}  // namespace ttserve
