#include "exec/report.hpp"

#include <fcntl.h>

#include <array>
#include <bit>
#include <cstdio>
#include <nlohmann/json.hpp>

#include "comm/collective.hpp"
#include "core/cpu.hpp"
#include "core/file.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"

namespace slope::detail {
namespace {

using Json = nlohmann::ordered_json;
using CounterList = std::array<Index, sizeof(Counters) / sizeof(Index)>;

/// The file is whole JSON after every pass: each one overwrites the closing brackets and writes them again.
void append(const std::string& path, const Json& pass) {
  static File file;
  static Index end = 0;
  std::string words = ",\n";
  if (file.path() != path) {
    file = File(path, O_WRONLY | O_CREAT | O_TRUNC);
    end = 0;
    words = "{\"passes\": [\n";
  }
  words += pass.dump(-1, ' ', false, Json::error_handler_t::replace);
  const std::string closed = words + "\n]}\n";
  file.write(closed.data(), std::ssize(closed), end);
  end += std::ssize(words);
}

void print(const Json& pass) {
  const auto shape = [&](const char* key) { return Coords(pass[key].get<Shape>()); };
  const auto bytes = [&](const char* key) { return bytes_text(pass[key].get<Index>()); };
  const auto time = [&](const char* key) { return pass["seconds"][key].get<double>(); };
  std::string stages;
  for (const auto& stage : pass["stages"]) stages += (stages.empty() ? "" : ", ") + stage.get<std::string>();
  const std::string head =
      text("slope: ", pass["title"].get<std::string>(), ": ", stages, "\n  plan   ", shape("shape"), " in ",
           pass["chunks"], " chunks of ", shape("chunk"), ", tiles of ", shape("tile"), "; ", pass["ranks"],
           " ranks of ", pass["threads"], " threads, ", name_of(vector_unit()), "\n  bytes  ",
           bytes("bytes_read"), " read, ", bytes("bytes_exchanged"), " exchanged, ", bytes("bytes_written"),
           " written; ", pass["chunks_decoded"], " chunks decoded\n  cells  ", pass["cells_computed"],
           " computed, ", pass["cells_skipped"], " skipped\n");
  std::fprintf(stderr, "%s  time   %.3f s; per thread %.3f read, %.3f compute, %.3f exchange, %.3f write\n",
               head.c_str(), time("wall"), time("read"), time("compute"), time("exchange"), time("write"));
}

}  // namespace

Counters& operator+=(Counters& total, const Counters& more) {
  auto sums = std::bit_cast<CounterList>(total);
  for (std::size_t n = 0; n < sums.size(); ++n) sums[n] += std::bit_cast<CounterList>(more)[n];
  return total = std::bit_cast<Counters>(sums);
}

void report_pass(const std::string& title, const Survey& graph, const Plan& plan, const Counters& counters,
                 Index wall_ns) {
  if (settings().report.empty()) return;
  auto sums = std::bit_cast<CounterList>(counters);
  comm::sum(sums);
  const auto total = std::bit_cast<Counters>(sums);
  const Index chunks = comm::sum(plan.chunks.size()), workers = comm::sum(settings().threads);
  comm::on_root([&] {
    const auto seconds = [&](Index ns) {
      return static_cast<double>(std::max<Index>(ns, 0)) / 1e9 / static_cast<double>(workers);
    };
    std::vector<std::string> stages;
    for (auto node = graph.nodes.rbegin(); node != graph.nodes.rend(); ++node)
      if (std::string name = (*node)->name(); stages.empty() || stages.back() != name)
        stages.push_back(std::move(name));
    const Json pass{
        {"title", title},
        {"stages", stages},
        {"shape", graph.nodes.front()->shape().to_shape()},
        {"chunk", plan.chunk.to_shape()},
        {"tile", plan.tile.to_shape()},
        {"chunks", chunks},
        {"ranks", comm::ranks()},
        {"threads", settings().threads},
        {"vector_unit", name_of(vector_unit())},
        {"bytes_read", total.bytes_read},
        {"bytes_exchanged", total.bytes_exchanged},
        {"bytes_written", total.bytes_written},
        {"chunks_decoded", total.chunks_decoded},
        {"cells_computed", total.cells_computed - total.cells_skipped},
        {"cells_skipped", total.cells_skipped},
        {"seconds",
         {{"wall", static_cast<double>(wall_ns) / 1e9},
          {"read", seconds(total.read_ns)},
          {"compute", seconds(total.busy_ns - total.read_ns - total.exchange_ns - total.write_ns)},
          {"exchange", seconds(total.exchange_ns)},
          {"write", seconds(total.write_ns)}}},
    };
    settings().report == "1" ? print(pass) : append(settings().report, pass);
  });
}

}  // namespace slope::detail
