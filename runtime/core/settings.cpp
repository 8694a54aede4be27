#include "core/settings.hpp"

#include <omp.h>
#include <unistd.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cstdlib>
#include <fstream>

#include "core/control_group.hpp"
#include "core/cpu.hpp"
#include "core/text.hpp"

namespace slope::detail {
namespace {

std::string trimmed(const std::string& value) {
  constexpr const char* blanks = " \t\r\n";
  const std::size_t first = value.find_first_not_of(blanks);
  return first == std::string::npos ? "" : value.substr(first, value.find_last_not_of(blanks) - first + 1);
}

std::optional<Index> parse_size(const char* name, int least_kilobytes) {
  const std::string value = environment(name);
  if (value.empty()) return std::nullopt;
  double amount = 0;
  const char* end = std::from_chars(value.data(), value.data() + value.size(), amount).ptr;
  std::string unit = trimmed(end);
  for (char& letter : unit) letter = static_cast<char>(std::toupper(static_cast<unsigned char>(letter)));
  if (const std::size_t power = std::string("KMGT").find(unit[0]); power != std::string::npos) {
    amount *= static_cast<double>(Index{1024} << (10 * power));
    unit.erase(0, unit.size() == 3 && unit[1] == 'I' ? 2 : 1);
  }
  if ((!unit.empty() && unit != "B") || !(amount >= least_kilobytes << 10 && amount < 1e18))
    fail(name, "=", value, " is not a size of at least ", least_kilobytes, "K; write it like 256M or 4G");
  return static_cast<Index>(amount);
}

Coords parse_chunk(const std::string& value) {
  Shape extents;
  std::istringstream words(value + ",");
  for (std::string word; std::getline(words, word, ',');) {
    word = trimmed(word);
    Index extent = 0;
    if (*std::from_chars(word.data(), word.data() + word.size(), extent).ptr != '\0' || extent < 1)
      fail("SLOPE_CHUNK=", value, " is not a list of positive extents; write it like 64,512");
    extents.push_back(extent);
  }
  if (extents.size() > max_axes) extents.erase(extents.begin(), extents.end() - max_axes);
  return Coords(extents);
}

std::optional<bool> parse_switch(const char* name) {
  const std::string value = environment(name);
  if (value.empty()) return std::nullopt;
  if (value != "0" && value != "1") fail(name, "=", value, " is neither 0 nor 1");
  return value == "1";
}

CheckLevel parse_check() {
  const std::string value = environment("SLOPE_CHECK");
  if (value.empty() || value == "1") return CheckLevel::sample;
  if (value != "0" && value != "all") fail("SLOPE_CHECK=", value, " is none of 0, 1 and all");
  return value == "0" ? CheckLevel::none : CheckLevel::all;
}

/// The machine's memory, or the tightest limit of this process's control group and those above it.
Index memory_available() {
  const Index installed = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
  return std::min(installed, memory_limit().value_or(installed));
}

int threads_for(int ranks_on_cores) {
  if (!environment("OMP_NUM_THREADS").empty()) return omp_get_max_threads();
  Index threads = std::max(omp_get_num_procs() / ranks_on_cores, 1);
  for (const CpuQuota& quota : cpu_quotas()) threads = std::min(threads, quota.cores);
  return static_cast<int>(threads);
}

std::string command_line() {
  std::string command;
  std::ifstream words("/proc/self/cmdline");
  for (std::string word; std::getline(words, word, '\0');) {
    // The program's folder says nothing to a reader, least of all when it is the cache of `slopec run`.
    if (command.empty()) word.erase(0, word.rfind('/') + 1);
    if (!command.empty()) command += ' ';
    if (!word.empty() && word.find_first_of(" \t\n\"'\\$&|;<>()*?[]#~`!{}") == std::string::npos) {
      command += word;
      continue;
    }
    command += '\'';
    for (const char letter : word) command += letter == '\'' ? "'\\''" : std::string(1, letter);
    command += '\'';
  }
  return command;
}

}  // namespace

std::string environment(const char* name) {
  const char* value = std::getenv(name);
  return trimmed(value != nullptr ? value : "");
}

Settings read_settings(int ranks_on_node, int ranks_on_cores) {
  Settings result;
  result.threads = threads_for(ranks_on_cores);
  const std::optional<Index> memory = parse_size("SLOPE_MEMORY", 64);
  result.memory = memory ? *memory : memory_available() / 4 * 3 / ranks_on_node;
  result.cpu_cache = parse_size("SLOPE_CPU_CACHE", 1).value_or(shared_cache_bytes());
  if (const std::string chunk = environment("SLOPE_CHUNK"); !chunk.empty()) result.chunk = parse_chunk(chunk);
  result.sync = parse_switch("SLOPE_SYNC").value_or(true);
  result.progress = parse_switch("SLOPE_PROGRESS");
  if (const std::string report = environment("SLOPE_REPORT"); report != "0") result.report = report;
  result.check = parse_check();
  result.command = command_line();
  return result;
}

Settings& settings() {
  static Settings current = read_settings(1, 1);
  return current;
}

}  // namespace slope::detail
