// The ranks search a round of consecutive chunks and share what they find. They then divide its rows, so
// that the text which is in memory at any time is bounded however many rows a chunk has.
#include "query/files/csv.hpp"

#include <charconv>
#include <cmath>
#include <numeric>

#include "comm/collective.hpp"
#include "query/search.hpp"

namespace slope::detail::query {
namespace {

/// `-2.2250738585072014e-308,`
constexpr Index widest_field = 25;

template <class T>
char* print(char* out, T value) {
  char* const limit = out + widest_field;
  if constexpr (std::is_floating_point_v<T>) {
    if (std::isnan(value)) return std::copy_n("nan", 3, out);
    char* end = std::to_chars(out, limit, value).ptr;
    if constexpr (std::is_same_v<T, float>) {
      // Most readers parse a double and round that, for which the shortest digits are not always enough.
      double read = 0;
      std::from_chars(out, end, read);
      if (static_cast<float>(read) != value) end = std::to_chars(out, limit, double{value}).ptr;
    }
    return end;
  } else {
    return std::to_chars(out, limit, +value).ptr;
  }
}

std::string format_rows(const ChunkReader& chunk, int columns, std::span<const Offset> offsets) {
  std::vector<Buffer> cells;
  for (int column = 0; column < columns; ++column)
    chunk.gather(column, offsets,
                 cells.emplace_back(std::ssize(offsets) * size_of(chunk.type(column))).data());
  const Buffer text(std::ssize(offsets) * columns * widest_field);
  char *const start = reinterpret_cast<char*>(text.data()), *out = start;
  for (std::size_t row = 0; row < offsets.size(); ++row) {
    for (int column = 0; column < columns; ++column) {
      visit(chunk.type(column),
            [&]<class T>(T) { out = print(out, reinterpret_cast<const T*>(cells[column].data())[row]); });
      *out++ = column + 1 < columns ? ',' : '\n';
    }
  }
  return {start, out};
}

class CsvWriter {
 public:
  CsvWriter(const Condition& condition, const std::vector<Handle>& arrays, std::ostream& out)
      : layout_(condition.shape),
        search_(condition, arrays, {.title = "select", .index_layout = true}),
        columns_(static_cast<int>(arrays.size())),
        out_(out) {
    const Index workers = comm::sum(search_.pass().workers());
    const Index room = std::min<Index>(comm::min(allowance(Use::held)) / 4, workers * (16 << 20));
    // Rounds start small, so that the first rows come at once.
    most_chunks_ = std::max<Index>(room / (search_.pass().plan().chunk.product() / 4 + 64), 1);
    round_chunks_ = std::min(workers, most_chunks_);
    batch_rows_ = std::max<Index>(room / 2 / (columns_ * widest_field), 1);
    task_rows_ = std::max<Index>(batch_rows_ / workers / 4, 1);
  }

  void run() {
    const Index chunks = layout_.chunks().size();
    Progress progress("select", chunks, 0);
    for (Index first = 0; first < chunks && comm::min(out_ ? 1 : 0) == 1;) {
      const Index count = std::min(round_chunks_, chunks - first);
      for (const std::string& found : search_round(first, count)) add_rows(layout_.chunks()[first++], found);
      flush();
      progress.advance(count);
      round_chunks_ = std::min(round_chunks_ * 2, most_chunks_);
    }
    search_.pass().report();
  }

 private:
  struct Task {
    Box chunk;
    std::vector<Offset> offsets;
  };

  /// This rank's part of `count` consecutive things.
  static std::pair<Index, Index> own_part(Index count) {
    const Index first = count * comm::rank() / comm::ranks();
    return {first, count * (comm::rank() + 1) / comm::ranks() - first};
  }

  /// For each chunk, the words of its selection, or nothing.
  std::vector<std::string> search_round(Index first, Index count) {
    const Index start = first + own_part(count).first;
    std::vector<std::string> found(own_part(count).second);
    search_.pass().run(
        std::ssize(found), [&](Index n) { return layout_.chunks()[start + n]; },
        [&](Index n, const ChunkReader& chunk, int worker) {
          if (search_.select(chunk, worker) == 0) return;
          const std::span words = search_.selection(worker).words();
          found[n].assign(reinterpret_cast<const char*>(words.data()), words.size_bytes());
        });
    if (comm::ranks() == 1) return found;
    std::string mine;
    for (const std::string& words : found) mine += comm::to_bytes<std::size_t>({words.size()}) + words;
    found.clear();
    for (const std::string& theirs : comm::all_gather(mine))
      for (std::size_t at = 0; at < theirs.size(); at += 8 + found.back().size())
        found.push_back(theirs.substr(at + 8, comm::from_bytes<std::size_t>(theirs.substr(at, 8))[0]));
    return found;
  }

  void add_rows(const Box& chunk, const std::string& words) {
    if (words.empty()) return;
    selection_.reset(chunk.cells(), false);
    std::memcpy(selection_.words().data(), words.data(), words.size());
    selection_.list(selection_.keep(selection_, true), offsets_);
    for (Index first = 0; first < std::ssize(offsets_); first += task_rows_) {
      const Index rows = std::min(task_rows_, std::ssize(offsets_) - first);
      tasks_.push_back({chunk, {offsets_.begin() + first, offsets_.begin() + first + rows}});
      if ((rows_ += rows) >= batch_rows_) flush();
    }
  }

  void flush() {
    const Index first = own_part(std::ssize(tasks_)).first;
    std::vector<std::string> texts(own_part(std::ssize(tasks_)).second);
    search_.pass().run(
        std::ssize(texts), [&](Index n) { return tasks_[first + n].chunk; },
        [&](Index n, const ChunkReader& chunk, int) {
          texts[n] = format_rows(chunk, columns_, tasks_[first + n].offsets);
        });
    if (comm::ranks() > 1) texts = comm::gather(std::accumulate(texts.begin(), texts.end(), std::string()));
    for (const std::string& text : texts) out_ << text;
    out_.flush();
    tasks_.clear();
    rows_ = 0;
  }

  const IndexLayout layout_;
  Search search_;
  const int columns_;
  std::ostream& out_;
  Index most_chunks_, round_chunks_, batch_rows_, task_rows_;
  Selection selection_;
  std::vector<Offset> offsets_;
  std::vector<Task> tasks_;
  Index rows_ = 0;
};

}  // namespace

std::string csv_name(const std::string& name) {
  const std::size_t first = name.find_first_not_of(' ');
  const bool formula = first != name.npos && std::string_view("=+-@\t\r\n").find(name[first]) != name.npos;
  // Some spreadsheets split at semicolons and tabs too.
  if (!formula && name.find_first_of(",;\"\t\r\n") == name.npos && !name.starts_with(' ') &&
      !name.ends_with(' '))
    return name;
  std::string quoted = formula ? "\"'" : "\"";
  for (const char c : name) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

void write_csv(const Condition& condition, const std::vector<std::string>& names,
               const std::vector<Handle>& arrays, std::ostream& out) {
  CsvWriter writer(condition, arrays, out);
  for (std::size_t n = 0; n < names.size() && comm::rank() == 0; ++n)
    out << csv_name(names[n]) << (n + 1 < names.size() ? ',' : '\n');
  writer.run();
}

}  // namespace slope::detail::query
