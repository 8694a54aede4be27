/// Reads many small arrays by name from a pack, which `slope pack` makes. Link `Slope::pack`.
#pragma once

#include <functional>
#include <initializer_list>
#include <slope/array.hpp>
#include <slope/error.hpp>
#include <span>
#include <string>
#include <vector>

namespace slope {

namespace detail {
class CollectionData;
/// Takes the array at a position of a list. The cells are valid until it returns.
using CellSink =
    std::function<void(std::size_t position, std::span<const Index> shape, const void* cells, Index count)>;
}  // namespace detail

template <class T>
struct SmallArray {
  Shape shape;
  /// Row-major.
  std::vector<T> values;
};

/// A cheap handle, which any thread may use. Cells are converted and decoded as by `open<T>`, and a slash
/// in front of a name makes no difference. Reading is not collective, so each rank may read its own arrays.
class Collection {
 public:
  explicit Collection(const std::string& path);

  /// Sorted byte by byte, with no slash in front.
  const std::vector<std::string>& names() const&;
  std::vector<std::string> names() const&& { return names(); }
  bool contains(const std::string& name) const;
  Shape shape(const std::string& name) const;

  template <detail::Number T>
  SmallArray<T> read(const std::string& name) const {
    SmallArray<T> array;
    read_into({&name, 1}, &array);
    return array;
  }

  /// In the order asked. It reads no chunk twice, shares the work among threads, and asks Redis for many
  /// arrays at a time.
  template <detail::Number T>
  std::vector<SmallArray<T>> read(const std::vector<std::string>& names) const {
    std::vector<SmallArray<T>> arrays(names.size());
    read_into(names, arrays.data());
    return arrays;
  }

  template <detail::Number T>
  std::vector<SmallArray<T>> read(std::initializer_list<std::string> names) const {
    return read<T>(std::vector(names));
  }

  /// Arrays of one shape as a lazy array, with a new first axis that runs over `names`.
  template <detail::Number T>
  Array<T> stack(const std::vector<std::string>& names) const {
    return detail::wrap<T>(stack(detail::type_of<T>(), names));
  }

 private:
  template <class T>
  void read_into(std::span<const std::string> names, SmallArray<T>* arrays) const {
    read(detail::type_of<T>(), names,
         [arrays](std::size_t n, std::span<const Index> shape, const void* cells, Index count) {
           arrays[n].shape.assign(shape.begin(), shape.end());
           arrays[n].values.assign(static_cast<const T*>(cells), static_cast<const T*>(cells) + count);
         });
  }

  void read(detail::Type type, std::span<const std::string> names, const detail::CellSink& sink) const;
  detail::Handle stack(detail::Type type, const std::vector<std::string>& names) const;
  detail::CollectionData& data() const;

  std::shared_ptr<detail::CollectionData> data_;
};

}  // namespace slope
