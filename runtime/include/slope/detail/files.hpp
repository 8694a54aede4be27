/// The compiled side of opening, joining and saving.
#pragma once

#include <slope/detail/handle.hpp>
#include <slope/detail/type.hpp>
#include <slope/open_options.hpp>
#include <slope/save_options.hpp>
#include <string>
#include <utility>
#include <vector>

namespace slope::detail {

struct NamedArray {
  NamedArray(std::string key, Handle handle) : name(std::move(key)), array(std::move(handle)) {}

  template <class T>
  NamedArray(std::string key, const Array<T>& value) : NamedArray(std::move(key), handle_of(value)) {}

  std::string name;
  Handle array;
};

Handle open(Type type, const std::string& path, const std::string& name, const OpenOptions& options);
Handle open_all(Type type, const std::string& glob, const std::string& name, const OpenOptions& options);
Handle open_stack(Type type, const std::string& glob, const std::string& name, const OpenOptions& options);
Handle concat(const std::vector<Handle>& arrays, int axis);
void save_all(const std::string& path, const std::vector<NamedArray>& arrays, const SaveOptions& options);

}  // namespace slope::detail
