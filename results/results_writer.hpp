#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "results/columns.hpp"
#include "results/files/output_file.hpp"
#include "results/results.hpp"

namespace ttserve {

/// What a results file says of itself.
struct ResultsHeader {
  std::string scenario_json;
  Provenance provenance;
  Layout layout;
  std::size_t sweep_size = 0;
  Shard shard;
};

/// The longest text of each column so far, and the longest of each method's padded motions. A
/// file's columns cannot be made without them.
class TextWidths {
 public:
  explicit TextWidths(const Layout& layout);

  void add(std::string_view packed_rows);
  void add(const Results& shard);

  [[nodiscard]] std::size_t of(std::size_t column) const { return bytes_[column]; }
  /// With room for the padded motions.
  [[nodiscard]] const Layout& layout() const { return layout_; }
  /// What one row takes in a file.
  [[nodiscard]] std::size_t row_bytes() const;

 private:
  Layout layout_;
  std::vector<Column> columns_;
  std::vector<std::size_t> bytes_;
};

/// Writes a results file from its first row to its last, in a few megabytes of memory.
class ResultsWriter {
 public:
  ResultsWriter(OutputFile& output, const ResultsHeader& header, const TextWidths& widths);

  void add(std::string_view packed_rows);
  void add(const Results& shard);

  /// Throws unless every row was added.
  void commit();

 private:
  struct Buffer {
    Column column;
    h5::Dataset dataset;
    std::vector<double> numbers;
    std::vector<std::string> texts;
  };

  void flush();

  OutputFile& output_;
  h5::File file_;
  std::vector<Buffer> buffers_;
  std::size_t size_;
  std::size_t rows_per_flush_;
  std::size_t written_rows_ = 0;
  std::size_t buffered_rows_ = 0;
};

}  // namespace ttserve
