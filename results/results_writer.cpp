#include "results/results_writer.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "results/padding.hpp"

namespace ttserve {
namespace {

constexpr std::size_t flush_bytes = 2U << 20U;

void add_method_groups(const h5::Group& methods, const MethodLayout& layout) {
  const h5::Group method = methods.add_group(layout.name);
  method.add_group("serve");
  if (layout.arm) {
    const h5::Group arm = method.add_group("arm");
    arm.set_integer("hit_node", layout.motion.hit_node);
    if (!layout.joint_units.empty()) {
      arm.set_text("joint_units", layout.joint_units);
    }
    if (layout.padded) {
      arm.set_integer("padded", 1);
    }
  }
  if (layout.robustness) {
    std::string names;
    for (const std::string_view source : error_sources) {
      names += fmt::format("{}{}", names.empty() ? "" : ",", source);
    }
    method.add_group("robustness").set_text("error_sources", names);
  }
}

std::size_t method_of(const Column& column, const Layout& layout) {
  return std::ranges::find_if(layout,
                              [&](const MethodLayout& method) {
                                return column.path.starts_with(method_path(method.name, ""));
                              }) -
         layout.begin();
}

/// Rows of a shard's padded column, with the padding of the whole.
std::vector<double> padded_anew(const Column& column, const Results& shard,
                                const ColumnReader& source, h5::Rows rows) {
  const int hit_node = shard.layout().at(method_of(column, shard.layout())).motion.hit_node;
  const std::vector<double> own = source.numbers(rows);
  std::vector<double> numbers;
  for (std::size_t first = 0; first < own.size(); first += source.values_per_row) {
    append_padded(column, std::span(own).subspan(first, source.values_per_row), hit_node, numbers);
  }
  return numbers;
}

}  // namespace

TextWidths::TextWidths(const Layout& layout)
    : layout_(layout), columns_(columns_of(layout)), bytes_(columns_.size(), 1) {
  for (MethodLayout& method : layout_) {
    method.motion = method.padded ? MotionShape{method.motion.joints, 1, 0} : method.motion;
  }
}

void TextWidths::add(std::string_view packed_rows) {
  while (!packed_rows.empty()) {
    for (std::size_t i = 0; i < columns_.size(); ++i) {
      const std::string_view bytes = take_packed(columns_[i], packed_rows);
      bytes_[i] = std::max(bytes_[i], bytes.size());
      if (columns_[i].padded_hit_node && columns_[i].row_shape.size() == 1) {
        widen(layout_[method_of(columns_[i], layout_)].motion, bytes);
      }
    }
  }
}

void TextWidths::add(const Results& shard) {
  for (std::size_t method = 0; method < layout_.size(); ++method) {
    if (const MotionShape& shape = shard.layout().at(method).motion; layout_[method].padded) {
      widen(layout_[method].motion, shape.intervals + 1, shape.hit_node);
    }
  }
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    if (columns_[i].type == h5::Type::text) {
      bytes_[i] = std::max(bytes_[i], shard.reader(columns_[i].path).text_bytes);
    }
  }
}

std::size_t TextWidths::row_bytes() const {
  const std::vector<Column> columns = columns_of(layout_);
  std::size_t total = 0;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    const h5::Type type = columns[i].type;
    const std::size_t number_bytes = type == h5::Type::flag ? 1 : sizeof(double);
    total += type == h5::Type::text ? bytes_[i] : number_bytes * columns[i].values;
  }
  return total;
}

ResultsWriter::ResultsWriter(OutputFile& output, const ResultsHeader& header,
                             const TextWidths& widths)
    : output_(output),
      file_(output.create_hdf5("results")),
      size_(header.shard.size(header.sweep_size)),
      rows_per_flush_(std::max<std::size_t>(flush_bytes / widths.row_bytes(), 1)) {
  describe_run(file_, header.scenario_json, header.provenance);
  if (header.shard.count > 1) {
    file_.set_integer("shard_index", static_cast<std::int64_t>(header.shard.index));
    file_.set_integer("shard_count", static_cast<std::int64_t>(header.shard.count));
    file_.set_integer("sweep_cases", static_cast<std::int64_t>(header.sweep_size));
  }
  const h5::Group methods = file_.add_group("methods");
  for (const MethodLayout& method : widths.layout()) {
    add_method_groups(methods, method);
  }
  for (const Column& column : columns_of(widths.layout())) {
    h5::Shape shape = column.row_shape;
    shape.insert(shape.begin(), size_);
    buffers_.push_back({column, file_.add_dataset(column.path, shape, column.unit, column.type,
                                                  widths.of(buffers_.size()))});
  }
}

void ResultsWriter::add(std::string_view packed_rows) {
  while (!packed_rows.empty()) {
    for (Buffer& buffer : buffers_) {
      const std::string_view bytes = take_packed(buffer.column, packed_rows);
      if (buffer.column.type == h5::Type::text) {
        buffer.texts.emplace_back(bytes);
      } else {
        unpack_numbers(buffer.column, bytes, buffer.numbers);
      }
    }
    if (++buffered_rows_ == rows_per_flush_) {
      flush();
    }
  }
}

void ResultsWriter::add(const Results& shard) {
  flush();
  for (const Buffer& buffer : buffers_) {
    const ColumnReader source = shard.reader(buffer.column.path);
    for (std::size_t first = 0; first < shard.size(); first += rows_per_flush_) {
      const h5::Rows rows{first, std::min(rows_per_flush_, shard.size() - first)};
      if (buffer.column.type == h5::Type::text) {
        buffer.dataset.write(written_rows_ + first, source.texts(rows));
      } else if (buffer.column.padded_hit_node) {
        buffer.dataset.write(written_rows_ + first,
                             padded_anew(buffer.column, shard, source, rows));
      } else {
        buffer.dataset.write(written_rows_ + first, source.numbers(rows));
      }
    }
  }
  written_rows_ += shard.size();
}

void ResultsWriter::flush() {
  for (Buffer& buffer : buffers_) {
    buffer.dataset.write(written_rows_, buffer.numbers);
    buffer.dataset.write(written_rows_, buffer.texts);
    buffer.numbers.clear();
    buffer.texts.clear();
  }
  written_rows_ += buffered_rows_;
  buffered_rows_ = 0;
}

void ResultsWriter::commit() {
  flush();
  if (written_rows_ != size_) {
    throw std::runtime_error(fmt::format("cannot write {}: it has {} of its {} rows",
                                         output_.path(), written_rows_, size_));
  }
  buffers_.clear();
  output_.commit(file_);
}

}  // namespace ttserve
