#pragma once

#include <iostream>
#include <string>

#include "cli/command.hpp"
#include "results/analysis/table_formats.hpp"

namespace ttserve {

/// The options of a command that prints tables.
struct TableArguments {
  std::string format = "table";
  std::string table;

  void declare(Arguments& arguments, const std::string& table_names) {
    arguments
        .add("--format", format, "The default is table. CSV holds one table, by default the first")
        .one_of(table_format_names)
        .shown_as("table|json|csv|latex");
    arguments.add("--table", table, "Print only this table: " + table_names).shown_as("NAME");
  }

  void print(std::span<const TextTable> tables) const {
    write_tables(std::cout, tables, table_format_named(format));
  }
};

}  // namespace ttserve
