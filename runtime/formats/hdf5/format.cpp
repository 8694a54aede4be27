// HDF5, and with it netCDF-4, as one of Slope's formats.
#include "formats/format.hpp"

#include "formats/hdf5/library/driver.hpp"
#include "formats/hdf5/read/container.hpp"
#include "formats/hdf5/write/destination.hpp"
#include "formats/hdf5/write/transaction.hpp"

namespace slope::detail {
namespace {

class Hdf5 final : public Format, public saving::Saver {
 public:
  const char* name() const override { return "HDF5"; }
  bool recognises(Candidate& candidate) const override { return h5::has_signature(*candidate.file()); }
  ContainerPtr open(Candidate& candidate) const override { return h5::open_container(candidate.file()); }
  const Saver* saver(const std::string& /*path*/) const override { return this; }
  void enter_library() const override { h5::silence_errors(); }
  void leave_library() const override { h5::restore_errors(); }

  void transact(const std::string& path,
                const std::function<void(saving::Transaction&)>& body) const override {
    h5::FileTransaction::run(path, body);
  }
  const char* extension() const override { return ".h5"; }
  saving::DestinationPtr create_part(const std::string& path) const override {
    return std::make_unique<h5::FileDestination>(path);
  }
};

}  // namespace

const Format& hdf5_format() {
  static constexpr Hdf5 format;
  return format;
}

}  // namespace slope::detail
