#pragma once

#include <iosfwd>
#include <span>
#include <string>
#include <vector>

#include "results/analysis/text_table.hpp"

namespace ttserve {

enum class TableFormat { table, json, csv, latex };

/// In the order of the enumeration.
inline const std::vector<std::string> table_format_names{"table", "json", "csv", "latex"};

/// Throws InputError that lists the names.
TableFormat table_format_named(const std::string& name);

/// Text stays text: it cannot steer a terminal, become a spreadsheet's formula or a LaTeX command.
/// CSV has room for one table, and gets the first. Throws if the stream cannot be written.
void write_tables(std::ostream& out, std::span<const TextTable> tables, TableFormat format);

/// Three significant digits, without an exponent from 0.001 up; "-" where there is no value.
std::string rounded(double value);

}  // namespace ttserve
