#include "scenarios/text/number_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

#include "scenarios/text/records.hpp"
#include "scenarios/text/table_header.hpp"
#include "scenarios/text/text_file.hpp"
#include "scenarios/text/words.hpp"
#include "sim/input_error.hpp"
#include "sim/interruption.hpp"

namespace ttserve {
namespace {

/// A number with either decimal mark, and the minus sign of a keyboard or a typesetter.
std::optional<double> cell_number(std::string_view cell) {
  if (const auto number = parse_number(cell)) {
    return number;
  }
  std::string plain(cell);
  for (const std::string_view minus : {"\xE2\x88\x92", "\xE2\x80\x93"}) {
    if (plain.starts_with(minus)) {
      plain.replace(0, minus.size(), "-");
    }
  }
  std::replace(plain.begin(), plain.end(), ',', '.');
  return parse_number(plain);
}

/// Like 1,250, which is 1250 in some countries.
bool might_group_thousands(std::string_view cell) {
  const std::size_t first = cell.find_first_of("0123456789");
  const std::size_t comma = cell.find(',');
  return first < comma && cell[first] != '0' && comma - first <= 3 && cell.size() == comma + 4 &&
         cell.find_first_of("eE") == std::string_view::npos;
}

/// Reads the rows below a header.
class RowReader {
 public:
  RowReader(TableHeader header, const std::string& origin) : header_(std::move(header)) {
    table_.origin = origin;
    table_.other_names = header_.others;
    for (const auto& found : header_.found) {
      table_.names.push_back(found.column->name);
    }
    table_.values.resize(table_.names.size());
    table_.texts.resize(table_.names.size());
    header_.units.resize(header_.cells.size());
  }

  NumberTable read(std::string_view text) && {
    line_ = 1 + std::count(text.begin(), text.begin() + header_.end, '\n');
    text.remove_prefix(header_.end);
    const Interruption interruption;
    while (!text.empty()) {
      interruption.check();
      const std::size_t size = read_record(text);
      line_ += std::count(text.begin(), text.begin() + size, '\n');
      text.remove_prefix(size);
    }
    check_consistency();
    return std::move(table_);
  }

 private:
  /// The first cell of some kind.
  struct Sighting {
    std::size_t line = 0;
    std::string_view cell;
  };

  [[noreturn]] void fail(std::size_t line, const std::string& cause) const {
    throw InputError(fmt::format("{}, line {}: {}", table_.origin, line, cause));
  }

  void sight(Sighting& sighting, std::string_view cell) const {
    if (sighting.line == 0) {
      sighting = {line_, cell};
    }
  }

  [[nodiscard]] std::string_view cell_of(const TableHeader::Found& found) const {
    return found.cell < record_.cells.size() ? record_.cells[found.cell] : std::string_view();
  }

  template <class Test>
  [[nodiscard]] bool every_wanted_cell(const Test& test) const {
    return std::all_of(header_.found.begin(), header_.found.end(),
                       [&](const auto& found) { return test(cell_of(found), found); });
  }

  /// Returns the number of bytes that it took.
  std::size_t read_record(std::string_view text) {
    const std::string_view line = first_line(text);
    const bool hashed = trimmed(line).starts_with('#') || trimmed(line).starts_with('%');
    split_record(hashed ? line : text, header_.separator, record_);
    if (hashed && is_comment()) {
      return line.size();
    }
    if (!record_.well_quoted) {
      fail(line_, "a quoted cell does not end with its quote");
    }
    while (!record_.cells.empty() && record_.cells.back().empty()) {
      record_.cells.pop_back();
    }
    if (!record_.cells.empty() && !repeats_header() && passes_filter()) {
      sight(hashed ? hashed_row_ : plain_row_, record_.cells.front());
      if (table_.rows() == 0) {
        allow_for_labels(line);
      }
      read_row();
    }
    return record_.size;
  }

  /// A line that starts like a comment may be a row: "#N/A" is Excel's, and "#7" may be a label.
  [[nodiscard]] bool is_comment() const {
    if (record_.cells.empty() || record_.cells.size() > header_.cells.size()) {
      return true;
    }
    const std::string_view first = record_.cells.front();
    const bool excel_error =
        first == "#N/A" || first == "#NAME?" ||
        (first.ends_with('!') && first.find_first_of(" aeiou") == std::string_view::npos) ||
        (first.starts_with("###") && first.ends_with('#') && record_.cells.size() > 1);
    return !excel_error && !every_wanted_cell([](auto cell, auto found) {
      return found.column->is_text || cell_number(cell).has_value() ||
             (found.column->may_have_gaps && cell.empty());
    });
  }

  [[nodiscard]] bool passes_filter() const {
    return !header_.only || (header_.only->cell < record_.cells.size() &&
                             record_.cells[header_.only->cell] == header_.only->text);
  }

  /// As in files that were joined.
  [[nodiscard]] bool repeats_header() const {
    const auto repeats = [this](const std::vector<std::string_view>& row) {
      return every_wanted_cell([&](std::string_view cell, const TableHeader::Found& found) {
        return !cell_number(cell) && folded(cell) == folded(row[found.cell]);
      });
    };
    return repeats(header_.cells) || (!every_wanted_cell([](auto cell, auto) {
             return folded(cell).empty();
           }) && repeats(header_.units));
  }

  /// R and pandas put a label before each row, and no name above it. One cell too many may also
  /// be a decimal comma or a column without a name, so the label must look like theirs.
  void allow_for_labels(std::string_view line) {
    const std::string_view first = record_.cells.front();
    const bool whole = first.find_first_not_of("0123456789") == std::string_view::npos;
    const bool as_r_does = line.starts_with('"') ? whole || !cell_number(first)
                                                 : first == "1" && header_.separator != ',';
    if (record_.cells.size() == header_.cells.size() + 1 &&
        (as_r_does || (header_.indented && (whole || !cell_number(first))))) {
      header_.cells.insert(header_.cells.begin(), "");
      header_.units.insert(header_.units.begin(), "");
      for (TableHeader::Found& found : header_.found) {
        ++found.cell;
      }
    }
  }

  void read_row() {
    const std::size_t count = record_.cells.size();
    // Between blanks an empty cell cannot be seen, so every cell must be there.
    if (count > header_.cells.size() ||
        (header_.separator == ' ' && count < header_.cells.size())) {
      fail(line_, fmt::format("{} cells, but the header on line {} has {}{}", count, header_.line,
                              header_.cells.size(),
                              header_.separator == ','
                                  ? "; decimal commas need semicolons between the cells"
                                  : ""));
    }
    for (std::size_t index = 0; index < header_.found.size(); ++index) {
      const auto& found = header_.found[index];
      if (found.column->is_text) {
        table_.texts[index].emplace_back(cell_of(found));
      } else {
        table_.values[index].push_back(read_cell(cell_of(found), *found.column) / found.per_unit);
      }
    }
    table_.lines.push_back(line_);
  }

  double read_cell(std::string_view cell, const WantedColumn& column) {
    const std::optional<double> number = cell_number(cell);
    if (number && (std::isfinite(*number) || (column.may_be_infinite && std::isinf(*number)))) {
      if (cell.find('.') != std::string_view::npos) {
        sight(point_, cell);
      } else if (cell.find(',') != std::string_view::npos) {
        sight(comma_, cell);
        comma_is_decimal_ = comma_is_decimal_ || !might_group_thousands(cell);
      }
      return *number;
    }
    if (column.may_have_gaps && marks_a_gap(cell)) {
      return std::numeric_limits<double>::quiet_NaN();
    }
    if (cell.empty()) {
      fail(line_, fmt::format("{} is empty; it must be a number", column.name));
    }
    const auto marks = std::count_if(cell.begin(), cell.end(),
                                     [](char letter) { return letter == '.' || letter == ','; });
    fail(line_,
         fmt::format("{} must be a finite number, not \"{}\"{}", column.name, excerpt(cell),
                     marks > 1 ? "; use the header's separator, and no thousands marks" : ""));
  }

  void check_consistency() const {
    if (table_.rows() == 0) {
      fail(header_.line, "there are no rows below the header");
    }
    if (comma_.line > 0 && point_.line > 0) {
      fail(comma_.line, fmt::format(R"("{}" has a comma, but "{}" on line {} has a point; )"
                                    "use one decimal mark, and no thousands marks",
                                    excerpt(comma_.cell), excerpt(point_.cell), point_.line));
    }
    if (comma_.line > 0 && !comma_is_decimal_ && header_.separator != ';') {
      fail(comma_.line, fmt::format("the comma in \"{}\" may mark decimals or thousands; write "
                                    "decimal points, or put semicolons between the cells",
                                    excerpt(comma_.cell)));
    }
    if (hashed_row_.line > 0 && plain_row_.line > 0) {
      fail(hashed_row_.line,
           fmt::format("\"{}\" may begin a row or a comment; delete the line or its first sign",
                       excerpt(hashed_row_.cell)));
    }
  }

  TableHeader header_;
  NumberTable table_;
  Record record_;
  std::size_t line_ = 0;
  Sighting point_;
  Sighting comma_;
  Sighting hashed_row_;
  Sighting plain_row_;
  bool comma_is_decimal_ = false;
};

}  // namespace

bool marks_a_gap(std::string_view cell) {
  const std::string word = folded(cell);
  return word.empty() || word == "nan" || word == "na" || word == "null" || word == "none";
}

bool NumberTable::has(std::string_view name) const {
  return std::find(names.begin(), names.end(), name) != names.end();
}

const std::vector<double>& NumberTable::column(std::string_view name) const {
  if (!has(name)) {
    throw InputError(fmt::format("{}: the header lacks the column {}", origin, name));
  }
  return values[std::find(names.begin(), names.end(), name) - names.begin()];
}

std::string_view NumberTable::text(std::string_view name, std::size_t row) const {
  return has(name) ? texts[std::find(names.begin(), names.end(), name) - names.begin()].at(row)
                   : std::string_view();
}

NumberTable read_rows(std::string_view text, TableHeader header, const std::string& origin) {
  return RowReader(std::move(header), origin).read(text);
}

std::string NumberTable::where(std::size_t row) const {
  return fmt::format("{}, line {}", origin, lines.at(row));
}

NumberTable read_table(const std::string& path, const std::vector<WantedColumn>& columns) {
  return parse_table(read_bytes(path, max_table_mib), path, columns);
}

NumberTable parse_table(std::string bytes, const std::string& origin,
                        const std::vector<WantedColumn>& columns) {
  const std::string text = decode_text(std::move(bytes), origin);
  return read_rows(text, find_header(text, origin, columns), origin);
}

}  // namespace ttserve
